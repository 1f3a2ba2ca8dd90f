"""Time and memory of `ksafe check`, of reading AIGER, and of writing monitors.

    python3 benches/check.py [TABLE]

TABLE adds your own cases: a tab-separated file with the columns `formula` and `circuit`, paths relative to it,
and optionally `verdict` (holds or fails) to compare with.
"""

import csv
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from measure import KSAFE, Command, best, duration, megabytes, run, table

ENGINES = ["builtin"] + ["abc"] * any(map(shutil.which, ["abc", "berkeley-abc", "yosys-abc"]))
VERDICTS = {0: "holds", 1: "fails", 3: "undecided"}
SECONDS = 20
STAGES = 4

SAME_INPUTS = "public_x = public_y & load_x = load_y & clear_x = clear_y"
FORMULAS = {
    "G equal -> G equal": f"forall x. forall y. G({SAME_INPUTS}) -> G(out_x = out_y)",
    "equal W differ": f"forall x. forall y. (out_x = out_y) W !({SAME_INPUTS})",
    "G equal -> F G equal": f"forall x. forall y. (G({SAME_INPUTS}) & F G !load_x & F G clear_x) -> F G(out_x = out_y)",
}


class Builder:
    """An and-inverter graph that prints as ASCII AIGER."""

    def __init__(self) -> None:
        self.variables = 0
        self.inputs: dict[int, str] = {}
        self.latches: dict[int, int] = {}
        self.gates: list[str] = []

    def fresh(self) -> int:
        self.variables += 1
        return 2 * self.variables

    def input(self, name: str) -> int:
        literal = self.fresh()
        self.inputs[literal] = name
        return literal

    def both(self, a: int, b: int) -> int:
        literal = self.fresh()
        self.gates.append(f"{literal} {a} {b}")
        return literal

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        return self.both(self.both(condition, then) ^ 1, self.both(condition ^ 1, otherwise) ^ 1) ^ 1

    def add(self, left: Sequence[int], right: Sequence[int]) -> list[int]:
        total, carry = [], 0
        for a, b in zip(left, right, strict=True):
            differ = self.choose(a, b ^ 1, b)
            total.append(self.choose(differ, carry ^ 1, carry))
            carry = self.choose(differ, carry, a)
        return total

    def text(self, outputs: Sequence[int]) -> str:
        lines = [
            f"aag {self.variables} {len(self.inputs)} {len(self.latches)} {len(outputs)} {len(self.gates)}"
        ]
        lines += [*map(str, self.inputs), *(f"{now} {later}" for now, later in self.latches.items())]
        lines += [*map(str, outputs), *self.gates]
        lines += [f"i{index} {name}" for index, name in enumerate(self.inputs.values())]
        lines += [f"o{index} out[{index}]" for index in range(len(outputs))]
        return "\n".join(lines) + "\n"


def pipeline(width: int, leaky: bool) -> str:
    """A pipeline of adders that carries secret or public words, each with a tag.

    The output is blanked while the tag says secret. In the leaky one the tag skips a stage.
    """
    aig = Builder()
    load, clear = aig.input("load"), aig.input("clear")
    public, secret = ([aig.input(f"{name}[{bit}]") for bit in range(width)] for name in ("public", "secret"))
    word, tag = [aig.choose(load, a, b) for a, b in zip(secret, public, strict=True)], load
    for stage in range(STAGES):
        registers = [aig.fresh() for _ in word]
        aig.latches.update(zip(registers, (aig.both(bit, clear ^ 1) for bit in word), strict=True))
        word = aig.add(registers, public)
        if not (leaky and stage == 0):
            later = aig.fresh()
            aig.latches[later], tag = tag, later
    return aig.text([aig.both(bit, tag ^ 1) for bit in word])


def checking(formula: str | Path, circuit: Path, engine: str) -> Command:
    return [KSAFE, "check", formula, circuit, "--engine", engine, "--timeout", SECONDS]


def cost(command: Command) -> tuple[int, list[str]]:
    """The exit code, and the wall time, CPU time and peak memory of the largest process."""
    result = best(command)
    memory = f"{megabytes(command):.0f} MB" if result.seconds < SECONDS else "not measured"
    return result.code, [duration(result.seconds), duration(result.cpu_seconds), memory]


def generated(folder: Path) -> Iterator[list[object]]:
    circuit = folder / "pipeline.aag"
    for name, formula in FORMULAS.items():
        for leaky in (False, True) if "F G" not in name else (True,):
            for width in (4, 40):
                circuit.write_text(pipeline(width, leaky))
                for engine in ENGINES:
                    code, figures = cost(checking(formula, circuit, engine))
                    yield [
                        name,
                        "leaky" if leaky else "tight",
                        width,
                        engine,
                        VERDICTS.get(code, code),
                        *figures,
                    ]


def reading(folder: Path) -> Iterator[list[object]]:
    circuit = folder / "large.aag"
    for width in (2_000, 20_000):
        circuit.write_text(text := pipeline(width, False))
        code, figures = cost(checking("forall x. true", circuit, "builtin"))
        yield [text.split(maxsplit=6)[5], f"{len(text) / 1e6:.1f} MB", VERDICTS.get(code, code), *figures]


def monitors(folder: Path) -> Iterator[list[object]]:
    for form in ("aiger", "smv", "verilog"):
        for width in (512, 5120):
            equal = " & ".join(f"(o{bit}_x <-> o{bit}_y)" for bit in range(width))
            (folder / "spec").write_text(f"forall x. forall y. ({equal}) W !(i_x <-> i_y)")
            _, figures = cost([KSAFE, "compile", folder / "spec", "--format", form, "-o", folder / "out"])
            yield [form, width, f"{(folder / 'out').stat().st_size / 1000:.0f} kB", *figures]


def listed(path: Path) -> Iterator[list[object]]:
    for case in csv.DictReader(path.read_text().splitlines(), delimiter="\t"):
        for engine in ENGINES:
            result = run(checking(path.parent / case["formula"], path.parent / case["circuit"], engine))
            verdict = VERDICTS.get(result.code, f"exit {result.code}")
            if verdict != "undecided" and case.get("verdict") not in (None, "", verdict):
                verdict += " (NOT AS EXPECTED)"
            yield [case["formula"], engine, verdict, duration(result.seconds), duration(result.cpu_seconds)]


if __name__ == "__main__":
    costs = ["Wall", "CPU", "Peak memory"]
    with tempfile.TemporaryDirectory() as scratch:
        table(["Formula", "Pipeline", "Width", "Engine", "Verdict", *costs], generated(Path(scratch)))
        table(["Gates read", "ASCII AIGER", "Verdict", *costs], reading(Path(scratch)))
        table(["Monitor", "Equal outputs", "Size", *costs], monitors(Path(scratch)))
    for argument in sys.argv[1:]:
        table(["Formula", "Engine", "Verdict", "Wall", "CPU"], listed(Path(argument)))
