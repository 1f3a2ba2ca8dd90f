"""Large dumps, what counting the tested tuples costs, and policies of many rules. `logs.py [PART ...]`."""

import gzip
import json
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from measure import KSAFE, Command, best, duration, megabytes, table

from monitor import Log, checked

SIGNALS, CYCLES_PER_RUN = 2000, 200
POLICY = "forall x, y. s1_x = s1_y W s0_x != s0_y"


def code(number: int) -> str:
    return chr(33 + number % 94) + (code(number // 94 - 1) if number >= 94 else "")


def write_dump(path: Path, size: int, wide_share: float) -> None:
    """Runs of one design with resets between them. A tenth of its signals change in each cycle."""
    rng = random.Random(1)
    widths = [32 if rng.random() < wide_share else 1 for _ in range(SIGNALS)]
    clock, reset = code(SIGNALS), code(SIGNALS + 1)

    def changes(signals: list[int]) -> str:
        values = ((rng.getrandbits(widths[n]), n) for n in signals)
        return "".join(f"b{v:b} {code(n)}\n" if widths[n] > 1 else f"{v}{code(n)}\n" for v, n in values)

    cycles = [changes(rng.sample(range(SIGNALS), SIGNALS // 10)) for _ in range(CYCLES_PER_RUN)]
    cycles[0] = f"1{reset}\n" + changes(list(range(SIGNALS)))
    cycles[1] += f"0{reset}\n"
    with path.open("w") as out:
        out.write("$timescale 1ns $end\n$scope module tb $end\n")
        out.writelines(f"$var wire {width} {code(n)} s{n} $end\n" for n, width in enumerate(widths))
        out.write(f"$var wire 1 {clock} clk $end\n$var wire 1 {reset} rst $end\n$upscope $end\n")
        out.write("$enddefinitions $end\n")
        cycle = written = 0
        while written < size:
            body = cycles[cycle % CYCLES_PER_RUN]
            written += out.write(f"#{10 * cycle}\n0{clock}\n{body}#{10 * cycle + 5}\n1{clock}\n")
            cycle += 1


def dumps(scratch: Path) -> Iterator[list[object]]:
    vcd, packed, fst = (scratch / name for name in ("run.vcd", "run.vcd.gz", "run.fst"))
    for signals, wide_share, size in (
        ("single bits", 0, 10**9),
        ("half 32 bits", 0.5, 10**8),
        ("half 32 bits", 0.5, 10**9),
    ):
        write_dump(vcd, size, wide_share)
        paths = [vcd]
        if size < 10**9:
            with vcd.open("rb") as plain, gzip.open(packed, "wb", compresslevel=1) as out:
                shutil.copyfileobj(plain, out)
            paths.append(packed)
            if shutil.which("vcd2fst"):
                subprocess.run(["vcd2fst", vcd, fst], check=True, capture_output=True)
                paths.append(fst)
        for path in paths:
            command: Command = [
                KSAFE,
                "monitor",
                POLICY,
                path,
                "--clock",
                "clk",
                "--reset",
                "rst",
                "--strict",
            ]
            if (result := best(command, runs=2)).code != 0:
                sys.exit(f"{path.name}: exit {result.code}")
            speed = f"{size / 1e6 / result.seconds:.0f} MB/s"
            file = f"{path.stat().st_size / 1e6:.0f} MB"
            yield [
                signals,
                path.name[4:],
                file,
                duration(result.seconds),
                speed,
                f"{megabytes(command):.0f} MB",
            ]


def counting(scratch: Path) -> Iterator[list[object]]:
    """A log without a violation is counted, and one with a violation at its very end is not."""
    for kind, bits in (("ni", 8), ("comb", 8), ("three", 8), ("comb", 64)):
        cells = []
        for planted in (True, False):
            log = Log(Path(tempfile.mkdtemp(dir=scratch)), kind, bits)
            log.grow(20_000, planted)
            cells.append(duration(checked(best(*log.command(True)), 20_000 if planted else None).cpu_seconds))
        yield [kind, bits, *cells]


def rules(scratch: Path) -> Iterator[list[object]]:
    """200 traces of 30 steps, with random controls and equal data."""
    rng = random.Random(1)
    policy, log = scratch / "rules.hltl", scratch / "rules.csv"
    names = [f"c{n}" for n in range(16)] + [f"d{n}[7:0]" for n in range(8)] + ["e"]
    for label, clash, lengths in (("never", False, [30]), ("may", True, [30]), ("may", True, range(20, 41))):
        with log.open("w") as out:
            print("trace", *names, sep=",", file=out)
            for trace in range(200):
                for _ in range(rng.choice(lengths)):
                    print(trace, *(rng.getrandbits(1) for _ in range(15)), *[0] * 10, sep=",", file=out)
        bodies = [
            f"G(c{rng.randrange(15)}_x & c{rng.randrange(15)}_y -> X[{1 + n % 4}] d{n % 8}[0..7]_x = d{n % 8}[0..7]_y)"
            for n in range(40)
        ]
        bodies += ["G(c0_x & c1_y -> X !e_x)", "G(c15_x -> X X e_y)"] * clash
        times = []
        for chosen in [bodies, *([body] for body in bodies)]:
            policy.write_text("".join(f"rule r{n}: forall x, y. {body};\n" for n, body in enumerate(chosen)))
            result = best([KSAFE, "monitor", policy, log, "--json"], runs=1)
            if json.loads(result.out)["violation"]:
                sys.exit("wrong answer")
            times.append(result.seconds)
        steps = f"{min(lengths)} to {max(lengths)}" if len(lengths) > 1 else lengths[0]
        yield [len(bodies), label, steps, duration(times[0]), duration(sum(times[1:]))]


def main() -> None:
    parts = sys.argv[1:] or ["dumps", "counting", "rules"]
    with tempfile.TemporaryDirectory() as folder:
        if "dumps" in parts:
            table(["signals", "format", "file", "time", "VCD read", "memory"], dumps(Path(folder)))
        if "counting" in parts:
            table(["kind", "bits", "not counted, CPU", "counted, CPU"], counting(Path(folder)))
        if "rules" in parts:
            table(["rules", "contradict each other", "steps", "together", "one by one"], rules(Path(folder)))


if __name__ == "__main__":
    main()
