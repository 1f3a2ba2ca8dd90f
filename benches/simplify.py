"""How short the formulas are that come back from saved automata, and how long that takes."""

import json
import random
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median

from families import conj, forall
from measure import KSAFE, duration, run, table

POLICIES = 20

# Each `c` becomes a condition on control bits, each `e` the equality of a bus, and each `n` a delay.
COMMON = [
    "G(c & e -> X[n] e)",
    "G(c -> X[n] e)",
    "e W !e",
    "G(c -> e W c)",
    "G(c & c -> e)",
    "G(c -> e | X e | X X e)",
    "G(c -> X(c W c))",
]
RARER = [
    "G(c & X c -> X X[n] e)",
    "G(c -> c R e)",
    "c -> G e",
    "G(c -> X G e)",
    "G(c & Y c -> e)",
    "G(c S c -> e)",
    "G(H e -> X[n] e)",
    "G(c -> G[1..3] e)",
    "G(!e -> O c)",
    "G e | G c",
    "G(c -> X(e W (c & e)))",
    "e W (c & X c)",
    "G(c | c -> F[1..3] c)",
]


def policy(shapes: Sequence[str], rules: int, rng: random.Random) -> str:
    def condition() -> str:
        s, t = (f"c{rng.randrange(7)}" for _ in "st")
        return rng.choice([f"({s}_x & {s}_y)", f"({s}_x = {s}_y)", f"{s}_x", f"!{s}_x", f"({s}_x & {t}_y)"])

    def equality() -> str:
        bus = rng.choice(["flag", "op[0..3]", "data[0..7]"])
        return f"({bus}_x = {bus}_y)"

    holes: dict[str, Callable[[], str]] = {"c": condition, "e": equality, "n": lambda: str(rng.randint(1, 3))}
    bodies = ("".join(holes[c]() if c in holes else c for c in rng.choice(shapes)) for _ in range(rules))
    return forall(2, conj(f"({body})" for body in bodies))


def row(name: str, shapes: Sequence[str], rules: int, folder: Path) -> list[object]:
    rng, saved = random.Random(f"{name} {rules}"), folder / "saved.txt"
    ratios, seconds = [], []
    for _ in range(POLICIES):
        text = policy(shapes, rules, rng)
        if run([KSAFE, "compile", text, "-o", saved]).code:
            sys.exit(f"cannot compile {text}")
        result = run([KSAFE, "simplify", saved, "--json"])
        seconds.append(result.cpu_seconds)
        if result.code == 0:
            given = json.loads(run([KSAFE, "simplify", text, "--json", "--max-effort", "0"]).out)[
                "input_size"
            ]
            ratios.append(json.loads(result.out)["size"] / given)
    sizes = [f"{median(ratios):.2f}", f"{max(ratios):.2f}"] if ratios else ["", ""]
    return [
        name,
        rules,
        f"{len(ratios)} of {POLICIES}",
        *sizes,
        duration(median(seconds)),
        duration(max(seconds)),
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        cases = [
            (name, shapes, rules)
            for name, shapes in [("common", COMMON), ("rarer", RARER)]
            for rules in (1, 2, 4)
        ]
        header = ["shapes", "rules", "found", "median size", "largest size", "median CPU", "most CPU"]
        table(header, (row(*case, Path(temporary)) for case in cases))
