"""Time and memory of each reader, at a large size and at ten times that.

Each input is built so that little is left to do once it is read: the formulas are small automata
written out at length, and the logs repeat one trace.
"""

import json
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import KSAFE, Command, best, duration, megabytes, table

BITS, STEPS = 32, 100
POLICY = (
    f"forall x, y. o{{0..{BITS - 1}}}_x = o{{0..{BITS - 1}}}_y W i{{0..{BITS - 1}}}_x != i{{0..{BITS - 1}}}_y"
)
RANDOM = random.Random(1)
VALUES = [(RANDOM.getrandbits(BITS), RANDOM.getrandbits(BITS)) for _ in range(STEPS)]


def infix(prefix: str, equality: str, conjunction: str) -> Callable[[int], str]:
    return lambda n: f"{prefix} G({conjunction.join(equality.replace('@', f'o{j % 64}') for j in range(n))})"


def mchyper(n: int) -> str:
    conjuncts = "".join(f'(And (Eq (AP "o{j % 64}" 0) (AP "o{j % 64}" 1)) ' for j in range(n))
    return f"Forall (Forall (G {conjuncts}(Const True){')' * n}))"


def hoa(n: int) -> str:
    """A monitor whose states, but for the first, cannot be reached."""
    states = "".join(f"State: {j}\n[0&1 | !0&!1] {j}\n" for j in range(n))
    return f'HOA: v1\nStart: 0\nAP: 2 "a_0" "a_1"\nAcceptance: 0 t\n--BODY--\n{states}--END--\n'


def rvhyper(n: int) -> str:
    def names(stem: str, value: int) -> str:
        return ",".join(f"{stem}{k}" for k in range(BITS) if value >> k & 1)

    steps = "".join(f"{names('i', i)};{names('o', o)}\n" for i, o in VALUES)
    return f"session start\n{steps}session end\n" * (n // STEPS)


def csv(n: int) -> str:
    return "trace,i,o\n" + "".join(f"{t},{i},{o}\n" for t in range(n // STEPS) for i, o in VALUES)


def jsonl(n: int) -> str:
    return "".join(
        json.dumps({"trace": t, "i": i, "o": o}) + "\n" for t in range(n // STEPS) for i, o in VALUES
    )


def vcd(n: int) -> str:
    """One long trace, which the monitor has to store and judge in full."""
    variables = f"$var reg 1 ! clk $end\n$var reg {BITS} a i $end\n$var reg {BITS} b o $end\n"
    cycles = (
        f"#{2 * t}\n0!\nb{i:b} a\nb{o:b} b\n#{2 * t + 1}\n1!\n"
        for t in range(n)
        for i, o in [VALUES[t % STEPS]]
    )
    return f"{variables}$enddefinitions $end\n{''.join(cycles)}"


# The name, the text of a size, that size, and what it counts.
SPECS: list[tuple[str, Callable[[int], str], int, str]] = [
    ("native", infix("forall x, y.", "(@_x <-> @_y)", " & "), 20_000, "conjuncts"),
    ("autohyper", infix("forall A. forall B.", '{"@"_A = "@"_B}', " & "), 20_000, "conjuncts"),
    ("hyperqb2", infix("Forall A . Forall B .", "(@[A] = @[B])", " & "), 20_000, "conjuncts"),
    ("bosyhyper", infix("forall pi1 pi2.", "(@[pi1] <-> @[pi2])", " && "), 20_000, "conjuncts"),
    ("mchyper", mchyper, 20_000, "conjuncts"),
    ("HOA", hoa, 20_000, "states"),
]
LOGS = [(make.__name__, make, 100_000, "steps") for make in (rvhyper, csv, jsonl, vcd)]


def rows(path: Path) -> Iterator[list[object]]:
    for reader in SPECS + LOGS:
        name, make, size, unit = reader
        for encoding in ["utf-8"] + ["utf-16"] * (name in ("native", "rvhyper")):
            command: Command = [KSAFE, "compile", path]
            if reader in LOGS:
                command = [KSAFE, "monitor", POLICY, path, *["--clock", "clk"] * (name == "vcd")]
            cells: list[object] = []
            for n in (size, 10 * size):
                path.write_text(make(n), encoding)
                if (result := best(command)).code != 0:
                    sys.exit(f"{name}: exit {result.code}")
                cost = f"{duration(result.cpu_seconds)}, {megabytes(command):.0f} MB"
                cells += [f"{path.stat().st_size / 1e6:.1f} MB", cost]
            yield [name, encoding, f"{size:,} {unit}", *cells]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        header = ["reader", "encoding", "size", "file", "CPU, memory", "file at ten times", "CPU, memory"]
        table(header, rows(Path(folder) / "input"))
