import copy
import pickle

import ksafe
import pytest

NI = "forall x, y. (o_x = o_y) W (i_x != i_y)"


def test_an_automaton_is_its_property():
    policy, same = ksafe.compile(NI), ksafe.compile("forall p, q. G(H(i_p = i_q) -> (o_p -> o_q))")
    assert (policy.arity, policy.state_count, policy.propositions) == (2, 3, ["i", "o"])
    assert policy == same and len({policy, same}) == 1 and policy != NI
    assert ksafe.compile(str(policy)) == policy == ksafe.compile(policy.export("hoa"))
    assert policy.export("aiger").startswith(b"aig ") and policy._repr_svg_().startswith("<svg")


def test_a_path_names_a_file(tmp_path):
    (tmp_path / "policy.hltl").write_text(NI)
    assert ksafe.compile(tmp_path / "policy.hltl") == ksafe.compile(NI)


def test_pickles_keep_the_arity_and_the_names():
    for policy in [
        ksafe.compile(NI, arity=3),
        ksafe.compile('forall x. G "a b\\"é_x"'),
        ksafe.compile("forall x. true"),
    ]:
        assert pickle.loads(pickle.dumps(policy)) == policy == copy.deepcopy(policy)


def test_the_algebra():
    a, b = ksafe.compile("forall x. G a_x"), ksafe.compile("forall x. G b_x")
    assert a & b == ksafe.compile("forall x. G(a_x & b_x)")
    assert a | b == ksafe.compile("forall x, y. G a_x | G b_y")
    assert a & b <= a and a | b >= a and not a <= b
    assert a.rename({"a": "b"}) == b == (a & b).fix({"a": True}) == (a & b).hide("a", "exists")
    assert (a & b).hide(["a"], "forall") == ksafe.compile("forall x. false")


def test_a_large_automaton_has_no_picture():
    assert ksafe.compile("forall x. G(a_x -> X[6] b_x)")._repr_svg_() is None


def test_a_no_comes_with_traces():
    answer = ksafe.equiv(NI, "rule all: forall x, y. G(o_x = o_y);")
    assert not answer and (answer.violated, answer.rules) == ("b", ["all"])
    first, second = answer.witness
    assert any("o" in a ^ b for a, b in zip(first, second)) and answer.witness.loop_start is not None
    assert answer.to_dict()["equivalent"] is False
    assert ksafe.implies("forall x, y. G(o_x = o_y)", NI).holds


def test_names_stay_text_in_a_notebook():
    answer = ksafe.implies("forall x. true", 'rule "<i>": forall x. G !"<script>&_x";')
    for html in [answer._repr_html_(), answer.witness._repr_html_()]:
        assert (
            "<table>" in html
            and "&lt;script&gt;&amp;" in html
            and "<script>" not in html
            and "<i>" not in html
        )


def test_simplify_gives_a_policy():
    short = ksafe.simplify(ksafe.compile(NI))
    assert short.text.strip() == NI and ksafe.equiv(short, NI)


def test_errors_have_types_and_places(tmp_path):
    with pytest.raises(ksafe.InputError) as caught:
        ksafe.compile("forall x.\n G (a_x &")
    assert (caught.value.line, caught.value.file) == (2, None) and caught.value.column > 1
    with pytest.raises(ksafe.FileError) as caught:
        ksafe.compile(tmp_path / "none")
    assert caught.value.file == str(tmp_path / "none")
    with pytest.raises(ksafe.NotSafetyError) as caught:
        ksafe.compile("forall x. F a_x")
    assert list(caught.value.witness) == [[set()]]
    with pytest.raises(ksafe.UnsupportedError):
        ksafe.compile("forall x. exists y. a_x = a_y")
    with pytest.raises(ksafe.LimitError, match="max_states"):
        ksafe.compile("forall x. G(a_x -> X[9] b_x)", limits=ksafe.Limits(max_states=20))
    for wrong in [
        lambda: ksafe.compile(3),
        lambda: ksafe.Limits(states=1),
        lambda: ksafe.monitor(NI, [], clok="c"),
    ]:
        with pytest.raises(TypeError):
            wrong()


def test_a_weaker_automaton_warns():
    with pytest.warns(ksafe.Note, match="not safety"):
        assert ksafe.compile("forall x. G a_x & F b_x", closure=True) == ksafe.compile("forall x. G a_x")


def test_a_str_that_names_a_file_is_not_taken_for_a_formula(tmp_path):
    (tmp_path / "policy.hltl").write_text(NI)
    with pytest.raises(ksafe.InputError, match="pathlib.Path"):
        ksafe.compile(str(tmp_path / "policy.hltl"))


def test_a_design_gives_the_widths(tmp_path):
    design = tmp_path / "pair.aag"
    design.write_text("aag 2 2 0 0 0\n2\n4\ni0 d[0]\ni1 d[1]\n")
    assert ksafe.compile("forall x. G(d_x < 2)", design=design) == ksafe.compile("forall x. G !d[1]_x")
    with pytest.raises(ksafe.InputError, match="no signal"):
        ksafe.compile("forall x. G e_x", design=design)


def test_hoa_is_read_as_the_caller_says():
    hoa = 'HOA: v1 Start: 0 AP: 1 "a_0" Acceptance: 1 Inf(0) --BODY-- State: 0 {0} [0] 0 --END--'
    with pytest.warns(ksafe.Note, match="the good words"):
        assert ksafe.compile(hoa, hoa_accepts="good") == ksafe.compile("forall x. G a_x")
    with pytest.warns(ksafe.Note, match="a finite automaton"):
        assert ksafe.compile(hoa, hoa_finite=True) == ksafe.compile("forall x. false")
    with pytest.raises(ksafe.InputError, match="hoa_accepts"):
        ksafe.compile(NI, hoa_accepts="good")


def test_an_empty_yes_warns():
    with pytest.warns(ksafe.Note, match="no traces satisfy A"):
        assert ksafe.implies("forall x. a_x & !a_x", NI)


def test_traces_are_indexed_like_a_list():
    witness = ksafe.implies(NI, "forall x, y. G(o_x = o_y)").witness
    plain = list(witness)
    assert (witness[0], witness[-1], witness[::-1]) == (plain[0], plain[-1], plain[::-1])
    with pytest.raises(IndexError):
        witness[2]
