"""Runs commands and reports their time and memory. Shared by the benchmark scripts."""

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

KSAFE = os.environ.get("KSAFE", "target/release/ksafe")
Command = Sequence[str | Path | int]
THREAD_COLUMNS = ["One thread", "Two threads", "Ratio", "Two processes"]


@dataclass
class Run:
    """One finished process. A negative code is the signal that ended it."""

    code: int
    out: str
    seconds: float
    cpu_seconds: float


def run(command: Command, stdin: Path | None = None, limit: float = 120) -> Run:
    """Run a command once, and kill it after `limit` seconds."""
    with open(stdin or os.devnull, "rb") as source, tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdin=source, stdout=out, stderr=subprocess.DEVNULL)
        timer = threading.Timer(limit, child.kill)
        timer.start()
        _, status, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        timer.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        text = out.read(1 << 20).decode(errors="replace")
        return Run(child.returncode, text, seconds, usage.ru_utime + usage.ru_stime)


def best(command: Command, stdin: Path | None = None, limit: float = 120, runs: int = 3) -> Run:
    """The fastest of several runs. Slow commands get fewer."""
    results = [run(command, stdin, limit)]
    while len(results) < runs and sum(result.seconds for result in results) < 5:
        results.append(run(command, stdin, limit))
    return min(results, key=lambda result: result.seconds)


def on_threads(command: Command, rounds: int = 9) -> list[str]:
    """The best times on one thread and on two, taken in turns, and their ratio. Last comes what the machine
    allows: the gain in work from running two single-threaded copies at once."""
    one, two, pair = [], [], []
    for _ in range(rounds):
        one.append(run([*command, "--threads", 1]))
        two.append(run([*command, "--threads", 2]))
        with ThreadPoolExecutor() as pool:
            pair.append(max(result.seconds for result in pool.map(run, [[*command, "--threads", 1]] * 2)))
    if len({(result.code, result.out) for result in one + two}) != 1 or one[0].code:
        raise SystemExit(f"{command} failed, or its output varies")
    alone, together = (min(result.seconds for result in results) for results in (one, two))
    return [duration(alone), duration(together), f"{alone / together:.2f}", f"{2 * alone / min(pair):.2f}"]


def megabytes(command: Command, stdin: Path | None = None, limit: float = 120) -> float:
    """Peak resident memory, from GNU time: a child of Python would inherit Python's own peak."""
    with tempfile.NamedTemporaryFile("r") as report:
        run(
            ["/usr/bin/time", "-f", "%M", "-o", report.name, "timeout", int(limit), *command],
            stdin,
            limit + 5,
        )
        return int(report.read().split()[-1]) / 1024


def duration(seconds: float) -> str:
    """A time with a unit that fits it."""
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
