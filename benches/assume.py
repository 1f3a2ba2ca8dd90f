"""The largest designs for which `ksafe assume` finds the weakest assumption in a minute.

    benches/run assume.py [FAMILY:WIDTH ...]

Without arguments, each family is doubled in width until it takes longer.
"""

import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from measure import KSAFE, duration, run, table

SECONDS = 60
EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
Problem = tuple[str, str, list[str]]


def lock(width: int, *options: str) -> Problem:
    """The lock of the examples, with a key of so many bits."""
    text = (EXAMPLES / "leak/lock.v").read_text().replace("[7:0]", f"[{width - 1}:0]")
    text = text.replace("[2:0]", f"[{(width - 1).bit_length() - 1}:0]").replace("== 7", f"== {width - 1}")
    return (EXAMPLES / "leak/timing.hltl").read_text(), text, list(options)


def accumulator(width: int) -> Problem:
    """A public multiplier beside a secret register, of which the design shows whether it is 0."""
    text = f"""module m(input clk, load, input [{width - 1}:0] a, b, key, output reg [{width - 1}:0] sum = 0, output zero);
        reg [{width - 1}:0] held = 0;
        always @(posedge clk) begin sum <= sum + a[15:0] * b; if (load) held <= key; end
        assign zero = held == 0;
      endmodule"""
    return "forall x, y. (x =_{sum, zero} y) W (x !=_{a, b, load} y)", text, []


def comparator(width: int) -> Problem:
    """The assumption must remember an input, so it has a state for each value."""
    text = f"""module m(input clk, input [{width - 1}:0] a, output same);
        reg [{width - 1}:0] last = 0;
        always @(posedge clk) last <= a;
        assign same = last == a;
      endmodule"""
    return "forall x, y. G(same_x = same_y)", text, []


FAMILIES: dict[str, Callable[[int], Problem]] = {
    "lock-key": lambda width: lock(width, "--over", "key"),
    "lock": lock,
    "accumulator": accumulator,
    "comparator": comparator,
}


def row(family: str, width: int, folder: Path) -> list[object]:
    spec, design, options = FAMILIES[family](width)
    (folder / "design.v").write_text(design)
    result = run([KSAFE, "assume", spec, folder / "design.v", *options, "--timeout", SECONDS])
    states = re.search(r"^states (\d+)", result.out, re.MULTILINE)
    return [
        family,
        width,
        states[1] if states else "limit",
        duration(result.seconds),
        duration(result.cpu_seconds),
    ]


def doubled(folder: Path) -> Iterator[list[object]]:
    for family in FAMILIES:
        for width in (2**power for power in range(4 if family == "accumulator" else 1, 16)):
            yield (cells := row(family, width, folder))
            if "limit" in cells:
                break


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        cases = [argument.split(":") for argument in sys.argv[1:]]
        chosen = (row(family, int(width), Path(scratch)) for family, width in cases)
        table(["Family", "Width", "States", "Wall", "CPU"], chosen if cases else doubled(Path(scratch)))
