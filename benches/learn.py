"""How the symbolic learner's queries and time grow, beside AALpy where that is installed.

AALpy gets the same spelling of letters as bits, a perfect teacher and the arity. Its time is that of
learning alone; ksafe's is that of the whole process.
"""

import importlib
import importlib.util
import json
import random
import shlex
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from families import FAMILIES
from measure import KSAFE, Command, best, duration, run, table
from rulebooks import rulebook

WIDTHS = [4, 16, 128, 1024]
PEER_WIDTHS = [4, 16]
OTHERS = [("wires", 25), ("wires", 250), ("lanes", 6), ("lanes", 12), ("delay", 5), ("delay", 12)]
OTHERS += [("quantitative_wide", 20), ("hamming", 8), ("hamming", 80)]
BLACK_BOX_WIRES = 32
# Policies of more states than this are left out, since each round builds the automaton.
BOOKS, MOST_STATES, SECONDS = 36, 2500, 60
COUNTS = ["states", "membership_queries", "equivalence_queries"]

# A sink, or the position in a letter, the bit before, and whether the outputs differ so far.
State = str | tuple[int, int, bool]
START: State = (0, 0, False)


def ni_step(width: int, state: State, bit: int) -> State:
    if isinstance(state, str):
        return state
    position, previous, differs = state
    if position % 2 == 0:
        return position + 1, bit, differs
    if position < 2 * width and bit != previous:
        return "safe"
    differs |= bit != previous
    if position + 1 < 4 * width:
        return position + 1, 0, differs
    return "bad" if differs else START


def peer(width: int) -> list[object]:
    """AALpy's membership queries and CPU time on ni(width)."""
    if width not in PEER_WIDTHS or not importlib.util.find_spec("aalpy"):
        return ["", ""]
    aalpy = importlib.import_module("aalpy")
    sys.setrecursionlimit(100_000)
    states, todo = {START: aalpy.DfaState("q0", False)}, [START]
    while todo:
        source = todo.pop()
        for bit in (0, 1):
            if (target := ni_step(width, source, bit)) not in states:
                states[target] = aalpy.DfaState(f"q{len(states)}", target == "bad")
                todo.append(target)
            states[source].transitions[bit] = states[target]
    dfa = aalpy.Dfa(states[START], list(states.values()))
    system = aalpy.AutomatonSUL(dfa)
    oracle = aalpy.PerfectKnowledgeEqOracle([0, 1], system, dfa)
    start = time.process_time()
    _, counts = aalpy.run_KV([0, 1], system, oracle, "dfa", print_level=0, return_data=True)
    return [f"{counts['queries_learning']:,}", duration(time.process_time() - start)]


def teach_wires(width: int) -> None:
    """A black box for `wires`, which lists its names in a random order and judges no hypothesis."""
    names = [f"{bus}{j}" for bus in "io" for j in range(width)]
    random.Random(0).shuffle(names)

    def is_bad(traces: list[list[list[str]]]) -> bool:
        steps = (set(a) ^ set(b) for pair in combinations(traces, 2) for a, b in zip(*pair, strict=True))
        return any(name[0] == "o" and "i" + name[1:] not in step for step in steps for name in step)

    for request in map(json.loads, sys.stdin):
        hello = {"propositions": names, "batch": 256}
        reply = hello if request["type"] == "hello" else {"bad": list(map(is_bad, request["sets"]))}
        print(json.dumps(reply), flush=True)


def learn(formula: str, folder: Path, teacher: Command = ()) -> tuple[list[int], float] | None:
    """The counts and the CPU time, or None if time runs out."""
    spec, report = folder / "spec.hltl", folder / "stats.json"
    spec.write_text(formula)
    options: Command = ["--format", "fingerprint", "--threads", 1]
    result = run([KSAFE, "learn", *(teacher or [spec]), *options, "--stats", report, "--timeout", SECONDS])
    if result.code == 3:
        return None
    if result.code != 0 or result.out != best([KSAFE, "compile", spec, *options], runs=1).out:
        sys.exit(f"{formula}: the learned automaton is not the compiled one")
    stats = json.loads(report.read_text())
    return [stats[key] for key in COUNTS], result.cpu_seconds


def row(name: str, cost: tuple[list[int], float] | None) -> list[object]:
    if cost is None:
        return [name, "", "", "", f"over {SECONDS} s"]
    return [name, *(f"{count:,}" for count in cost[0]), duration(cost[1])]


def family_rows(folder: Path) -> Iterator[list[object]]:
    for family, size in OTHERS:
        yield row(f"{family} {size}", learn(FAMILIES[family](size), folder))
    teacher = ["--teacher", shlex.join([sys.executable, __file__, "--teach"])]
    cost = learn(FAMILIES["wires"](BLACK_BOX_WIRES), folder, teacher)
    yield row(f"wires {BLACK_BOX_WIRES}, black box", cost)


def rulebook_rows(folder: Path) -> Iterator[list[object]]:
    """Each column has its own median and maximum."""
    for count in (4, 8):
        books = [rulebook(count, f"learn {case}") for case in range(BOOKS)]
        states = [json.loads(run([KSAFE, "info", book, "--json"]).out)["states"] for book in books]
        costs = [learn(book, folder) for book, size in zip(books, states, strict=True) if size <= MOST_STATES]
        done = [cost for cost in costs if cost]
        for name, place in [("median", len(done) // 2), ("most", -1)]:
            counts = [sorted(column)[place] for column in zip(*(cost[0] for cost in done), strict=True)]
            label = f"{count} rules, {len(done)} of {len(costs)} learned: {name}"
            yield row(label, (counts, sorted(cost[1] for cost in done)[place]))


def main(folder: Path) -> None:
    header = ["property", "states", "membership", "equivalence", "CPU"]
    ni_rows = (row(f"ni {width}", learn(FAMILIES["ni"](width), folder)) + peer(width) for width in WIDTHS)
    table([*header, "AALpy membership", "AALpy CPU"], ni_rows)
    table(header, family_rows(folder))
    table(header, rulebook_rows(folder))


if __name__ == "__main__":
    if sys.argv[1:] == ["--teach"]:
        teach_wires(BLACK_BOX_WIRES)
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
