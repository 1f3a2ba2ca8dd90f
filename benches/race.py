"""Races `ksafe info` against the fastest peer: `race.py [--plot FILE] [FAMILY:N ...]`.

ksafe is timed as a whole process. The peers get a head start: the closure under trace maps is handed to
them, with a good variable order, and Spot's times leave out start-up and parsing.
"""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

import peers
from families import FAMILIES
from measure import KSAFE, best, duration, megabytes, table

SPOT_MTBDD, SPOT_EDGES, MONA = "Spot 2.16", "Spot 2.13", "MONA"
# Each case with the peer that wins it. Other cases run all three.
SUITE = {
    "ni:2048": SPOT_MTBDD,
    "ni_one_sided:2048": SPOT_MTBDD,
    "wires:2048": SPOT_MTBDD,
    "quantitative_wide:512": SPOT_MTBDD,
    "hamming:160": SPOT_MTBDD,
    "lanes:12": SPOT_MTBDD,
    "delay:15": SPOT_EDGES,
    "history:10": SPOT_MTBDD,
    "ni_padded:6": MONA,
    "wide_lanes:10": SPOT_MTBDD,
    "scrambled:2048": SPOT_MTBDD,
    "staggered:4": SPOT_MTBDD,
    "deadlines:10": SPOT_MTBDD,
    "calendar:12": SPOT_MTBDD,
    "comparator:2048": SPOT_EDGES,
    "monotone:1024": SPOT_MTBDD,
    "five_runs:128": SPOT_MTBDD,
}
LIMIT = 20


def time_peer(peer: str, text: str, file: Path) -> float:
    if peer == MONA:
        file.write_text(peers.mona_input(text))
        result = best(["mona", "-n", "-q", "-u", file], limit=LIMIT)
        return math.inf if result.code else result.seconds
    file.write_text(peers.spot_input(text))
    result = best(["spot-mtbdd"] if peer == SPOT_MTBDD else [sys.executable, peers.__file__], file, LIMIT)
    return math.inf if result.code else float(result.out.split()[1])


def plot(times: dict[str, tuple[float, float]]) -> str:
    """Each case as a line from ksafe's time to the peer's, on a logarithmic axis."""

    def x(seconds: float) -> int:
        return round(190 + 115 * (math.log10(seconds) + 3))

    bottom = 44 + 24 * len(times)
    parts = [f'<rect width="700" height="{bottom + 28}" fill="white"/>']
    parts += [
        '<text x="190" y="20" fill="#1e66b3">● ksafe</text><text x="280" y="20" fill="#b3561e">● fastest peer</text>'
    ]
    for seconds in (0.001, 0.01, 0.1, 1, 10):
        parts += [f'<path d="M{x(seconds)} 32V{bottom}" stroke="#ddd"/>']
        parts += [f'<text x="{x(seconds)}" y="{bottom + 16}" text-anchor="middle">{duration(seconds)}</text>']
    for row, (case, (ours, theirs)) in enumerate(times.items()):
        y = 50 + 24 * row
        parts += [
            f'<text x="8" y="{y + 4}">{case}</text><path d="M{x(ours)} {y}H{x(theirs)}" stroke="#999"/>'
        ]
        parts += [
            f'<circle cx="{x(t)}" cy="{y}" r="5" fill="{c}"/>'
            for t, c in ((ours, "#1e66b3"), (theirs, "#b3561e"))
        ]
    frame = f'xmlns="http://www.w3.org/2000/svg" width="700" height="{bottom + 28}" font-family="sans-serif" font-size="13"'
    return f"<svg {frame}>\n" + "\n".join(parts) + "\n</svg>\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(SUITE))
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    times: dict[str, tuple[float, float]] = {}

    def row(case: str, file: Path) -> list[object]:
        family, size = case.split(":")
        text = FAMILIES[family](int(size))
        rivals = [SUITE[case]] if case in SUITE else [SPOT_MTBDD, SPOT_EDGES, MONA]
        theirs, peer = min((time_peer(peer, text, file), peer) for peer in rivals)
        file.write_text(text)
        command = [KSAFE, "info", str(file), "--json"]
        ours = best(command, limit=LIMIT, runs=5)
        mine = [case, json.loads(ours.out)["states"], duration(ours.seconds), f"{megabytes(command):.0f} MB"]
        if theirs == math.inf:
            return [*mine, f"none in {LIMIT} s", "", ""]
        times[case] = ours.seconds, theirs
        return [*mine, peer, duration(theirs), f"{theirs / ours.seconds:.1f}"]

    with tempfile.TemporaryDirectory() as folder:
        header = ["Case", "States", "ksafe", "Memory", "Fastest peer", "Its time", "Ratio"]
        table(header, (row(case, Path(folder, "input")) for case in options.cases))
    ratios = [theirs / ours for ours, theirs in times.values()]
    if ratios:
        print(f"Geometric mean {geometric_mean(ratios):.0f}, least {min(ratios):.1f}.\n")
    if options.plot:
        options.plot.write_text(plot(times))


if __name__ == "__main__":
    main()
