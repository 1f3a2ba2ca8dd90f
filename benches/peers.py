"""Feeds a formula of families.py to Spot and to MONA, with its closure under trace maps done for them."""

import re
import sys
import time
from itertools import count, product
from typing import Any

import spot

Formula = Any
fresh = count()
sys.setrecursionlimit(100_000)


def names(text: str) -> list[str]:
    """The propositions, by first mention, which is a good variable order for these families."""
    return list(dict.fromkeys(re.findall(r"\b(\w+)_[a-z]\b", text)))


def closure(text: str) -> Formula:
    """The conjunction of the body under all trace maps, over atoms "name@trace"."""
    traces, body = re.findall(r"forall (\w+)\.", text), text.rsplit(".", 1)[1]

    def instance(images: tuple[int, ...]) -> Formula:
        return spot.formula(
            re.sub(r"\b(\w+)_([a-z])\b", lambda m: f'"{m[1]}@{images[traces.index(m[2])]}"', body)
        )

    return spot.formula.And([instance(images) for images in product(range(len(traces)), repeat=len(traces))])


def spot_input(text: str) -> str:
    """The closure on one line, then the variables in order."""
    variables = [f"{name}@{trace}" for name in names(text) for trace in range(text.count("forall"))]
    return "\n".join([str(closure(text)), *variables]) + "\n"


def spot_edges() -> None:
    """Spot 2.13's edge-list translator. Reads and prints as spot_mtbdd.cc does."""
    line, *variables = sys.stdin.read().splitlines()
    closed = spot.formula(line)
    start = time.process_time()
    table = spot.make_bdd_dict()
    owner = spot.make_twa_graph(table)
    for variable in variables:
        owner.register_ap(spot.formula.ap(variable))
    monitor = spot.translate(closed, "monitor", "det", "high", dict=table)
    print(monitor.num_states() + (not spot.is_complete(monitor)), time.process_time() - start)


def shows(f: Formula, p: str) -> str:
    """First-order text for: the finite word shows that f, in negation normal form, holds at position p."""
    if f.is_tt() or f.is_ff():
        return "true" if f.is_tt() else "false"
    if f._is(spot.op_ap):
        return f"({p} in {f.ap_name().replace('@', '_').upper()})"
    if f._is(spot.op_Not):
        return f"~{shows(f[0], p)}"
    joins = {spot.op_And: " & ", spot.op_Or: " | ", spot.op_Equiv: " <=> ", spot.op_Implies: " => "}
    if f.kind() in joins:
        return "(" + joins[f.kind()].join(shows(g, p) for g in f) + ")"
    if f._is(spot.op_Xor):
        return f"~({shows(f[0], p)} <=> {shows(f[1], p)})"
    q, r = f"p{next(fresh)}", f"p{next(fresh)}"
    if f._is(spot.op_X):
        return f"(ex1 {q}: {q} = {p} + 1 & {q} > {p} & {shows(f[0], q)})"
    if f._is(spot.op_F):
        return f"(ex1 {q}: {p} <= {q} & {shows(f[0], q)})"
    goal, hold, until = (f[1], f[0], "<") if f._is(spot.op_U) else (f[0], f[1], "<=")
    before = f"(all1 {r}: ({p} <= {r} & {r} {until} {q}) => {shows(hold, r)})"
    return f"(ex1 {q}: {p} <= {q} & {shows(goal, q)} & {before})"


def negated(f: Formula) -> Formula:
    """The negation of a safe formula, pushed down to the Boolean subformulas."""
    make = spot.formula
    if f.is_boolean():
        return make.Not(f)
    if f._is(spot.op_Implies):
        return make.And([f[0], negated(f[1])])
    operands = [negated(g) for g in f]
    if f._is(spot.op_And) or f._is(spot.op_Or):
        return (make.Or if f._is(spot.op_And) else make.And)(operands)
    return {spot.op_X: make.X, spot.op_G: make.F, spot.op_R: make.U, spot.op_W: make.M}[f.kind()](*operands)


def mona_input(text: str) -> str:
    """A program for the informative bad prefixes. MONA neither tightens nor finds the minimal arity."""
    copies = (
        ", ".join(f"{name.upper()}_{trace}" for trace in range(text.count("forall"))) for name in names(text)
    )
    declarations = "".join(f"var2 {line};\n" for line in copies)
    return f"m2l-str;\n{declarations}ex1 s: s = 0 & {shows(negated(closure(text)), 's')};\n"


if __name__ == "__main__":
    spot_edges()
