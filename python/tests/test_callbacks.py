import _thread
import threading

import ksafe
import pytest

ENDLESS = "forall x, y. G(a_x & !a_y -> X[60] b_x)"


def leaks(traces):
    for a in traces:
        for b in traces:
            for ours, theirs in zip(a, b):
                if "i" in ours ^ theirs:
                    break
                if "o" in ours ^ theirs:
                    return True
    return False


def test_a_function_is_learned_on_the_callers_thread():
    threads = []

    def is_bad(traces):
        threads.append(threading.get_ident())
        assert all(type(step) is set for trace in traces for step in trace)
        return leaks(traces)

    learned = ksafe.learn(["i", "o", "noise"], is_bad)
    assert learned.automaton == ksafe.compile("forall x, y. (o_x = o_y) W (i_x != i_y)")
    assert threads == [threading.get_ident()] * learned.membership_queries


@pytest.mark.parametrize("raised", [KeyError("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_comes_through_unchanged(raised):
    def is_bad(traces):
        raise raised

    with pytest.raises(type(raised)) as caught:
        ksafe.learn(["a"], is_bad)
    assert caught.value is raised


def test_a_function_that_answers_nothing_is_refused():
    with pytest.raises(TypeError, match="not None"):
        ksafe.learn(["a"], lambda traces: None)


def test_a_function_that_reads_other_names_draws_a_warning():
    with pytest.warns(ksafe.Note, match="names"):
        ksafe.learn(["in", "out"], leaks)


def test_other_threads_run_during_a_call_and_can_interrupt_it():
    timer = threading.Timer(0.2, _thread.interrupt_main)
    timer.start()
    # The call can end in no other way before its limit, and then raises another exception.
    with pytest.raises(KeyboardInterrupt) as caught:
        ksafe.compile(ENDLESS, limits=ksafe.Limits(timeout=60))
    assert caught.value.__context__ is None
