"""Time and memory of `ksafe monitor`. `monitor.py [peer|scale|threads|quadratic] [KIND:BITS ...]`

The logs have 50 steps a trace, and half of the traces start with the inputs of an earlier one.
  ni     outputs agree until inputs differ; the log is from a random Mealy machine
  comb   equal inputs give equal outputs at every step; from a random function
  three  of three traces with equal inputs so far, two agree; from a machine that leaks one bit
The largest log takes 1.3 GB in the temporary folder.
"""

import functools
import hashlib
import itertools
import json
import random
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import KSAFE, THREAD_COLUMNS, Command, Run, best, duration, megabytes, on_threads, table

STEPS, STATES = 50, 16
SIZES = (500, 5_000, 50_000)
BODIES = {
    "ni": "x =_O y W x !=_I y",
    "comb": "G(x =_I y -> x =_O y)",
    "three": "(x =_O y | x =_O z | y =_O z) W (x !=_I y | x !=_I z)",
}
# Measured on the same kind of machine as the published figures: kind, bits, traces, seconds.
RVHYPER = (("ni", 8, 1000, 1.5), ("ni", 64, 100, 2.9), ("comb", 8, 100, 7.5), ("three", 8, 100, 11.3))


def formula(body: str, bits: int) -> str:
    variables = "x, y, z" if "z" in body else "x, y"
    return f"let I = {{i{{0..{bits - 1}}}}}; let O = {{o{{0..{bits - 1}}}}}; forall {variables}. {body}"


@functools.cache
def byte_names(stem: str, place: int) -> list[str]:
    return [",".join(f"{stem}{8 * place + k}" for k in range(8) if byte >> k & 1) for byte in range(256)]


def names(stem: str, value: int) -> str:
    octets = value.to_bytes(8, "little")
    return ",".join([byte_names(stem, place)[byte] for place, byte in enumerate(octets) if byte])


def trace(kind: str, bits: int, inputs: list[int], secret: int, planted: bool = False) -> str:
    """A run of the machine, whose table is a hash. A planted fault spoils the last output."""
    state, lines = 0, []
    for step, value in enumerate(inputs, 1):
        word = int.from_bytes(hashlib.shake_128(f"{state} {value}".encode()).digest(bits // 8 + 2))
        output = word // STATES % (1 << bits) ^ secret ^ 2 * (planted and step == STEPS)
        state = 0 if kind == "comb" else word % STATES
        lines.append(f"{names('i', value)};{names('o', output)}\n")
    return "".join(lines)


def runs(kind: str, bits: int) -> Iterator[tuple[list[int], int]]:
    """Inputs and a secret, for ever. For `three`, the first inputs come under both secrets."""
    rng = random.Random(1)
    seen: list[list[int]] = []
    while True:
        inputs = rng.choice(seen)[: rng.randint(1, STEPS)] if seen and rng.random() < 0.5 else []
        inputs += [rng.getrandbits(bits) for _ in range(STEPS - len(inputs))]
        secret = rng.getrandbits(1) if kind == "three" else 0
        if kind == "three" and len(seen) < 2:
            inputs, secret = (seen or [inputs])[0], len(seen)
        seen.append(inputs)
        yield inputs, secret


class Log:
    """A growing log, as a folder of files and as one stream of sessions."""

    def __init__(self, scratch: Path, kind: str, bits: int, body: str | None = None) -> None:
        self.kind, self.bits, self.count = kind, bits, 0
        self.spec, self.runs = formula(body or BODIES[kind], bits), runs(kind, bits)
        self.folder, self.stream = scratch / "log", scratch / "sessions.txt"
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir()
        self.stream.write_text("")
        self.clean_bytes = 0

    def grow(self, count: int, planted: bool) -> None:
        """Make it `count` traces. A planted one comes last, and is replaced by the next growth."""
        with open(self.stream, "r+") as stream:
            stream.truncate(self.clean_bytes)
            stream.seek(self.clean_bytes)

            def write(number: int, text: str) -> None:
                (self.folder / f"{number:06}.tr").write_text(text)
                stream.write(f"session start\n{text}session end\n")

            while self.count < count - planted:
                self.count += 1
                write(self.count, trace(self.kind, self.bits, *next(self.runs)))
            self.clean_bytes = stream.tell()
            if planted:
                write(count, trace(self.kind, self.bits, *next(runs(self.kind, self.bits)), planted=True))

    def command(self, online: bool) -> tuple[Command, Path | None]:
        source = "--stdin" if online else self.folder
        return [KSAFE, "monitor", self.spec, source, "--json"], self.stream if online else None


def checked(result: Run, planted: int | None) -> Run:
    answer = json.loads(result.out)
    found = (answer["traces"][-1], answer["position"]) if answer["violation"] else None
    if found != (planted and (planted, STEPS)):
        sys.exit(f"wrong answer: {found}")
    return result


def peer(scratch: Path) -> Iterator[list[object]]:
    for kind, bits, count, seconds in RVHYPER:
        log = Log(scratch, kind, bits)
        log.grow(count, planted=False)
        times = [checked(best(*log.command(online), runs=20), None).seconds for online in (False, True)]
        yield [kind, bits, count, duration(seconds), *map(duration, times), f"{seconds / max(times):.0f}"]


def scale(scratch: Path, cases: list[tuple[str, int]]) -> Iterator[list[object]]:
    for kind, bits in cases:
        log = Log(scratch, kind, bits)
        costs: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
        for count in SIZES:
            log.grow(count, planted=True)
            for online, found in costs.items():
                command = log.command(online)
                found.append((checked(best(*command), count).cpu_seconds, megabytes(*command)))
        for online, found in costs.items():
            cells = [f"{duration(seconds)}, {memory:.0f} MB" for seconds, memory in found]
            growth = [max(b[at] / a[at] for a, b in itertools.pairwise(found)) for at in (0, 1)]
            yield [kind, bits, "online" if online else "offline", *cells, *(f"{x:.1f}" for x in growth)]


def threads(scratch: Path) -> Iterator[list[object]]:
    for kind, bits in (("ni", 64), ("comb", 16), ("three", 16)):
        log = Log(scratch, kind, bits)
        log.grow(10_000, planted=False)
        yield [kind, bits, 10_000, *on_threads(log.command(False)[0], rounds=5)]


def quadratic(scratch: Path) -> Iterator[list[object]]:
    """Properties outside the three kinds. The `comb` logs satisfy them all."""
    for bits, body in (
        (64, "G(x =_I y & X x =_I y -> X x =_O y)"),
        (8, "G(x =_I y & X x =_I y -> X x =_O y)"),
        (16, "(i0_x <-> i0_y) -> G(x =_I y -> x =_O y)"),
        (16, "!(i0_x <-> i0_y) -> G(x =_I y -> x =_O y)"),
    ):
        log, cells = Log(scratch, "comb", bits, body), []
        for count in (200, 2_000):
            log.grow(count, planted=False)
            cells.append(duration(checked(best(*log.command(False)), None).cpu_seconds))
        yield [f"`{body}`", bits, *cells]


def main() -> None:
    parts = [word for word in sys.argv[1:] if ":" not in word] or ["peer", "scale", "threads", "quadratic"]
    chosen = [(word.split(":")[0], int(word.split(":")[1])) for word in sys.argv[1:] if ":" in word]
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if "peer" in parts:
            table(["kind", "bits", "traces", "RVHyper", "offline", "online", "times faster"], peer(scratch))
        if "scale" in parts:
            print("CPU time and peak memory, with a violation planted in the last step of the last trace.\n")
            sizes = [f"{count:,} traces" for count in SIZES]
            header = ["kind", "bits", "mode", *sizes, "most growth of time", "of memory"]
            table(header, scale(scratch, chosen or list(itertools.product(BODIES, (8, 16, 64)))))
        if "threads" in parts:
            table(["kind", "bits", "traces", *THREAD_COLUMNS], threads(scratch))
        if "quadratic" in parts:
            table(["body", "bits", "200 traces, CPU", "2,000 traces, CPU"], quadratic(scratch))


if __name__ == "__main__":
    main()
