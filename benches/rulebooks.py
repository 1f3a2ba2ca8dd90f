"""Policies as people write them: small rules over shared signals. `rulebooks.py RULES SEED` prints one."""

import random
import sys
from collections.abc import Callable

from families import conj, forall, same

Draw = Callable[[], str]

# c is a condition on control bits, e an equality of a bus, and x one to four steps.
KINDS: list[Callable[[Draw, Draw, Draw], str]] = [
    lambda c, e, x: f"G(({c()} & {e()}) -> ({x()}{e()}))",
    lambda c, e, x: f"G({c()} -> ({x()}{e()}))",
    lambda c, e, x: f"({e()} W (!{e()}))",
    lambda c, e, x: f"G({c()} -> ({e()} W {c()}))",
    lambda c, e, x: f"G(({c()} & {c()}) -> {e()})",
    lambda c, e, x: f"G({c()} -> ({e()} | (X {e()}) | (X X {e()})))",
    lambda c, e, x: f"G({c()} -> (X ({c()} W {c()})))",
]


def rulebook(count: int, seed: str) -> str:
    """So many random rules over 4 to 10 control bits and 2 to 4 buses."""
    rng = random.Random(seed)
    control = [f"c{j}" for j in range(rng.randint(4, 10))]
    buses = [(f"d{j}b", rng.choice([1, 4, 8])) for j in range(rng.randint(2, 4))]

    def equality() -> str:
        return same(*rng.choice(buses))

    def condition() -> str:
        s, t = rng.choice(control), rng.choice(control)
        return rng.choice(
            [f"({s}_x & {s}_y)", f"({s}_x <-> {s}_y)", f"{s}_x", f"(!{s}_x)", f"({s}_x & {t}_y)"]
        )

    def steps() -> str:
        return "X " * rng.randint(1, 4)

    return forall(2, conj(f"({rng.choice(KINDS)(condition, equality, steps)})" for _ in range(count)))


if __name__ == "__main__":
    print(rulebook(int(sys.argv[1]), sys.argv[2]))
