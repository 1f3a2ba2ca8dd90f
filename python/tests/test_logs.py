import random

import ksafe
import pandas
import pytest

POLICY = "rule same: forall x, y. (out_x = out_y) W (key_x != key_y);"
RUNS = [[(5, 1), (2, 0)], [(4, 0), (4, 0)], [(5, 1), (2, 6)]]


def rows(runs):
    return [[{"key": key, "out": out} for key, out in run] for run in runs]


def frame(runs):
    return pandas.DataFrame(
        [{"trace": number, **row} for number, run in enumerate(rows(runs)) for row in run]
    )


def names(runs):
    bits = lambda row: {f"{bus}[{bit}]" for bus, value in row.items() for bit in range(3) if value >> bit & 1}
    return [[bits(row) for row in run] for run in rows(runs)]


def forms(runs, folder):
    frame(runs).to_csv(folder / "log.csv", index=False)
    files = [folder / "log.csv", [str(folder / "log.csv")]]
    frames = [frame(runs), frame(runs).set_index("trace"), [pandas.DataFrame(run) for run in rows(runs)]]
    return [*files, *frames, rows(runs), names(runs)]


def test_every_form_of_a_log_gives_one_verdict(tmp_path):
    for traces in forms(RUNS, tmp_path):
        found = ksafe.monitor(POLICY, traces)
        assert not found and (found.traces, found.position, found.rules) == ([0, 2], 2, ["same"])
        assert "out[1]" in found.witness[1][1] and "<table>" in found._repr_html_()
    for traces in forms([RUNS[2], *RUNS[1:]], tmp_path):
        found = ksafe.monitor(POLICY, traces)
        assert found.holds and not found.vacuous


def test_a_log_that_tests_nothing_warns():
    with pytest.warns(ksafe.Note, match="vacuous"):
        assert ksafe.monitor(POLICY, rows(RUNS[:2])).vacuous
    with pytest.warns(ksafe.Note, match="never hold.*typo"):
        ksafe.monitor("forall x. G !typo_x", [[{"a"}]])


def test_the_options_of_a_log_apply_or_are_refused():
    table = pandas.DataFrame({"rst_n": [0, 1, 0, 1], "key": [0, 1, 0, 1], "out": [False, True, False, False]})
    assert ksafe.monitor(POLICY, table, reset="!rst_n").traces == [0, 1]
    with pytest.raises(ksafe.InputError):
        ksafe.monitor(POLICY, names(RUNS), clock="clk")
    with pytest.raises(TypeError):
        ksafe.monitor(POLICY, [[{"key"}, {"out"}], ["key"]])


def test_every_form_of_a_log_is_mined_alike(tmp_path):
    rng = random.Random(1)
    keys = [[rng.randrange(8) for _ in range(8)] for _ in range(100)]
    runs = [list(zip(run, [0, *run])) for run in keys]
    for traces in forms(runs, tmp_path):
        mined = ksafe.mine(traces, inputs="key", outputs=["out"])
        assert len(mined.rules) == 1 and not mined.unexplained
        assert ksafe.implies(
            mined, "forall x, y. G(key[0..2]_x = key[0..2]_y -> X out[0..2]_x = out[0..2]_y)"
        )
