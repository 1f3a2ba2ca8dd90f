"""Time and memory of `ksafe mine`, on random logs of 24 one-bit inputs and traces of 20 steps."""

import json
import random
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import KSAFE, Command, best, duration, megabytes, table

INPUTS, OUTPUTS, STEPS = 24, 12, 20


def write_log(path: Path, traces: int) -> None:
    """Each output is the parity of up to three inputs, each at its own delay. `noise` follows from nothing."""
    rng = random.Random(1)
    plans = [[(rng.randrange(INPUTS), rng.randrange(4)) for _ in range(1 + n % 3)] for n in range(OUTPUTS)]
    with path.open("w") as out:
        names = [f"in{n}" for n in range(INPUTS)] + [f"out{n}" for n in range(OUTPUTS)]
        print("trace", *names, "noise", sep=",", file=out)
        for trace in range(traces):
            words = [rng.getrandbits(INPUTS + 1) for _ in range(STEPS)]
            for step, word in enumerate(words):
                outputs = (
                    sum(words[step - late] >> n for n, late in plan if late <= step) % 2 for plan in plans
                )
                inputs = (word >> n & 1 for n in range(INPUTS))
                out.write(",".join(map(str, [trace, *inputs, *outputs, word >> INPUTS])) + "\n")


def rows(log: Path) -> Iterator[list[object]]:
    for traces in (400, 4_000, 40_000):
        write_log(log, traces)
        cells = []
        for outputs, rules in (("out*", OUTPUTS), ("noise", 0)):
            command: Command = [KSAFE, "mine", log, "--inputs", "in*", "--outputs", outputs, "--json"]
            result = best(command, runs=1)
            if len(json.loads(result.out)["rules"]) != rules:
                sys.exit(f"wrong answer: {result.out}")
            cells.append(f"{duration(result.cpu_seconds)}, {megabytes(command):.0f} MB")
        yield [traces * STEPS, *cells]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        table(
            ["steps", "12 outputs with rules, CPU", "one output of noise, CPU"],
            rows(Path(folder) / "log.csv"),
        )
