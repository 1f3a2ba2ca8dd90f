import os
import shutil
from pathlib import Path

import ksafe
import pytest

LOCK = Path(__file__).parents[2] / "examples/leak/lock.v"
TIMING = LOCK.with_name("timing.hltl")
needs_yosys = pytest.mark.skipif(
    not shutil.which("yosys") and "KSAFE_REQUIRE_TOOLS" not in os.environ, reason="Yosys is not installed"
)


@pytest.fixture
def gate(tmp_path):
    (tmp_path / "and.aag").write_text("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 public\ni1 secret\no0 out\n")
    return tmp_path / "and.aag"


def test_a_circuit_is_checked_and_its_assumption_suffices(gate):
    policy = "forall x, y. G(public_x = public_y -> out_x = out_y)"
    found = ksafe.check(policy, gate, engine="builtin")
    assert found.verdict == "violated" and "secret" in found.witness[0][0] ^ found.witness[1][0]
    needed = ksafe.assume(policy, gate, over="secret")
    assert needed == ksafe.compile("forall x, y. G(secret_x = secret_y)")
    assert ksafe.check(policy, gate, assume=needed)


def test_an_empty_proof_warns(gate):
    with pytest.warns(ksafe.Note, match="vacuous"):
        assert ksafe.check("forall x. G(out_x & !secret_x -> X out_x)", str(gate)).vacuous
    with pytest.raises(ksafe.InputError):
        ksafe.Design(gate, top="none")


@needs_yosys
def test_the_lock_leaks_until_it_is_fixed():
    found = ksafe.leak(LOCK, secret="key", observe="done", reset="!rst_n")
    assert not found and [name for name, _ in found.path] == ["key", "difference", "done"]
    assert "<td>difference</td>" in found._repr_html_()
    fixed = ksafe.Design([LOCK], parameters={"CONSTANT_TIME": 1})
    assert (
        "done" in fixed.outputs
        and ksafe.leak(fixed, ["key"], ["done"], reset="!rst_n")
        and ksafe.check(TIMING, fixed)
    )
