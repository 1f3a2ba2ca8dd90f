"""How compiling, printing and comparing grow with ten times the size, and what a second thread gains."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from families import FAMILIES
from measure import KSAFE, THREAD_COLUMNS, Command, best, duration, megabytes, on_threads, table

# A command, its families, and two sizes of which the second makes the work about ten times as large.
GROWTH = [
    ("info", ["ni"], 1, None),
    ("info", ["ni"], 820, 8192),
    ("info", ["wires"], 820, 8192),
    ("info", ["history"], 10, 12),
    ("compile", ["ni"], 1024, 10240),
    ("compile", ["wires"], 512, 5120),
    ("compile", ["history"], 10, 12),
    ("equiv", ["ni", "ni_one_sided"], 1024, 10240),
    ("equiv", ["ni", "ni_release"], 1024, 10240),
    ("implies", ["outputs", "outputs_plus_one"], 5, None),
]
THREADS = [
    ("info", ["history"], 12),
    ("compile", ["history"], 12),
    ("info", ["lanes"], 17),
    ("info", ["delay"], 17),
    ("equiv", ["ni", "ni_release"], 10240),
    ("info", ["ni"], 1),
]


def call(folder: Path, command: str, families: list[str], size: int) -> Command:
    files = [folder / f"{family}-{size}" for family in families]
    for family, file in zip(families, files):
        file.write_text(FAMILIES[family](size))
    return [KSAFE, command, *files]


def seconds(command: Command) -> float:
    result = best(command, runs=9)
    if result.code:
        raise SystemExit(f"{command} ended with {result.code}")
    return result.seconds


def growth(folder: Path) -> Iterator[list[object]]:
    for command, families, small, large in GROWTH:
        row: list[object] = [f"`{command}` {', '.join(families)}"]
        for size in (small, large):
            line = call(folder, command, families, size) if size else None
            row += [size, duration(seconds(line)), f"{megabytes(line):.0f} MB"] if line else ["", "", ""]
        yield row


def threads(folder: Path) -> Iterator[list[object]]:
    for command, families, size in THREADS:
        yield [
            f"`{command}` {', '.join(families)} {size}",
            *on_threads(call(folder, command, families, size)),
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Call", "Size", "Time", "Memory", "Larger size", "Time", "Memory"], growth(Path(scratch)))
        table(["Call", *THREAD_COLUMNS], threads(Path(scratch)))
