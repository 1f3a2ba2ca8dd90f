"""How the symbolic learner's queries and time grow, beside AALpy where that is installed.

AALpy gets the same spelling of letters as bits, a perfect teacher and the arity. Its time is that of
learning alone; ksafe's is that of the whole process.
"""

import importlib
import importlib.util
import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from families import FAMILIES
from measure import KSAFE, Command, best, duration, megabytes, table

WIDTHS = [4, 8, 16, 32, 64, 128, 256]
PEER_WIDTHS = [4, 8, 16]
OTHERS = [("wires", 25), ("wires", 250), ("hamming", 8), ("hamming", 80), ("lanes", 3), ("lanes", 6)]
OTHERS += [("delay", 2), ("delay", 5), ("quantitative_wide", 2), ("quantitative_wide", 20)]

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


def cost(family: str, size: int, folder: Path) -> list[object]:
    spec, report = folder / "spec.hltl", folder / "stats.json"
    spec.write_text(FAMILIES[family](size))
    command: Command = [KSAFE, "learn", spec]
    result = best(command)
    if result.code != 0 or result.out != best([KSAFE, "compile", spec], runs=1).out:
        sys.exit(f"{family} {size}: the learned automaton is not the compiled one")
    memory = megabytes([*command, "--stats", report])
    stats = json.loads(report.read_text())
    counts = [f"{stats[key]:,}" for key in ("states", "membership_queries", "equivalence_queries")]
    return [f"{family} {size}", *counts, duration(result.cpu_seconds), f"{memory:.0f} MB"]


def ni_rows(folder: Path) -> Iterator[list[object]]:
    for width in WIDTHS:
        yield cost("ni", width, folder) + peer(width)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = ["property", "states", "membership", "equivalence", "CPU", "memory"]
        table([*header, "AALpy membership", "AALpy CPU"], ni_rows(Path(name)))
        table(header, (cost(family, size, Path(name)) for family, size in OTHERS))
