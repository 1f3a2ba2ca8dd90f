"""A small black-box checker, and the few lines that make it a teacher.

ksafe learn --teacher 'python3 examples/black_box/checker.py'
"""

import json
import sys
from itertools import combinations

Trace = list[list[str]]

REQUEST = [f"request{bit}" for bit in range(8)]
REPLY = [f"reply{bit}" for bit in range(4)]


def value(step: list[str], bus: list[str]) -> int:
    return sum(1 << bit for bit, name in enumerate(bus) if name in step)


def leaks(first: Trace, second: Trace) -> bool:
    """The checker: replies may differ only once the requests have, or an administrator has logged in."""
    for ours, theirs in zip(first, second):
        if "admin" in ours or "admin" in theirs or value(ours, REQUEST) != value(theirs, REQUEST):
            return False
        if value(ours, REPLY) != value(theirs, REPLY):
            return True
    return False


def is_bad(traces: list[Trace]) -> bool:
    return any(leaks(first, second) for first, second in combinations(traces, 2))


if __name__ == "__main__":
    for line in sys.stdin:
        request = json.loads(line)
        if request["type"] == "hello":
            print(json.dumps({"propositions": ["admin", *REQUEST, *REPLY], "batch": 64}), flush=True)
        else:
            print(json.dumps({"bad": [is_bad(traces) for traces in request["sets"]]}), flush=True)
