"""`ksafe check` on two real processors, beside a two-copy miter that Yosys converts and ABC's pdr solves.

    benches/run designs.py [WORD]

Both sides start from the Verilog. WORD picks the cases that have it in their name.
"""

import json
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from statistics import geometric_mean

from measure import KSAFE, Run, duration, run, table

PACKAGES = Path(sysconfig.get_path("purelib"))
PICO = [PACKAGES / "pythondata_cpu_picorv32/verilog/picorv32.v"]
SERV = sorted((PACKAGES / "pythondata_cpu_serv/verilog/rtl").glob("*.v"))
SECONDS = 60
VERDICTS = {0: "holds", 1: "violated"}

# These passes keep state encodings and registers without a start value.
TO_AIGER = (
    "prep -top miter; memory_map; async2sync; techmap; opt -fast -keepdc; dffunmap; aigmap; flatten; "
    "setundef -undriven -zero; opt_clean; write_aiger -zinit"
)


@dataclass
class Case:
    """After `settle` steps of reset, `observed` agree if `public` do, with some of their bits `fixed`."""

    name: str
    files: list[Path]
    top: str
    reset: str
    public: str
    observed: str
    settle: int = 1
    fixed: dict[str, int] = field(default_factory=dict)
    parameters: dict[str, int] = field(default_factory=dict)


def unit(name: str, top: str, settle: int) -> Case:
    public, observed = "resetn pcpi_valid pcpi_insn", "pcpi_ready pcpi_wait pcpi_wr"
    return Case(f"PicoRV32's {name}", PICO, top, "!resetn", public, observed, settle)


def pico(
    name: str, opcode: int, fixed: dict[str, int], observed: str = "mem_valid trap", **parameters: int
) -> Case:
    fixed = {f"mem_rdata[{bits}]": value for bits, value in {"6:0": opcode, **fixed}.items()}
    public = "resetn mem_ready mem_rdata"
    return Case(f"PicoRV32, {name}", PICO, "picorv32", "!resetn", public, observed, 3, fixed, parameters)


def serv(name: str, opcode: int, fixed: dict[str, int]) -> Case:
    fixed = {f"i_ibus_rdt[{bits}]": value for bits, value in {"6:0": opcode, **fixed}.items()}
    public = "i_rst i_timer_irq i_rf_ready i_ibus_ack i_dbus_ack i_ibus_rdt"
    return Case(
        f"SERV, {name}", SERV, "serv_top", "i_rst", public, "o_ibus_cyc o_rf_rreq o_rf_wreq", 1, fixed
    )


REGISTERS, IMMEDIATES, BRANCHES, LOADS = 0x33, 0x13, 0x63, 0x03
CASES = [
    unit("divider", "picorv32_pcpi_div", 1),
    unit("multiplier", "picorv32_pcpi_mul", 3),
    pico("arithmetic", REGISTERS, {}),
    pico("barrel shifter", REGISTERS, {}, BARREL_SHIFTER=1),
    pico("no shifts", REGISTERS, {"12": 0}),
    serv("arithmetic", REGISTERS, {}),
    pico("immediates", IMMEDIATES, {}),
    pico("branches", BRANCHES, {}),
    pico("byte loads", LOADS, {"14:12": 0}),
    pico("bus strobes", REGISTERS, {"12": 0}, "mem_valid mem_la_read mem_la_write"),
    pico("with multiplier", REGISTERS, {"12": 0}, ENABLE_MUL=1),
    serv("additions", REGISTERS, {"14:12": 0}),
    serv("branches", BRANCHES, {}),
]


def ours(case: Case) -> Run:
    def equal(names: str) -> list[str]:
        return [f"{name}_x = {name}_y" for name in names.split()]

    assumed = " & ".join(equal(case.public) + [f"{bits}_x = {value}" for bits, value in case.fixed.items()])
    policy = (
        f"forall x, y. G[0..{case.settle - 1}] {case.reset}_x & G({assumed})"
        f" -> G[{case.settle}..]({' & '.join(equal(case.observed))})"
    )
    settings = [f"--param={name}={value}" for name, value in case.parameters.items()]
    return run([KSAFE, "check", policy, *case.files, "--top", case.top, *settings, "--timeout", SECONDS])


def yosys(case: Case, script: str) -> Run:
    settings = "".join(f"chparam -set {name} {value} {case.top}; " for name, value in case.parameters.items())
    return run(["yosys", "-q", "-p", f"read_verilog {' '.join(map(str, case.files))}; {settings}{script}"])


def miter_text(case: Case, folder: Path) -> str:
    yosys(case, f"hierarchy -top {case.top}; proc; write_json {folder}/ports.json")
    ports = json.loads((folder / "ports.json").read_text())["modules"][case.top]["ports"]
    shared, observed = ["clk", *case.public.split()], case.observed.split()
    declared: dict[str, str] = {}
    copies = []
    for copy in "xy":
        wires = {
            name: name if name in shared else f"{name}_{copy}"
            for name, port in ports.items()
            if port["direction"] == "input" or name in observed
        }
        for name, wire in wires.items():
            declared[wire] = (
                f"{'wire' if name in observed else 'input'} [{len(ports[name]['bits']) - 1}:0] {wire}"
            )
        copies.append(f"{case.top} {copy}({', '.join(f'.{name}({wire})' for name, wire in wires.items())});")
    fixed = "".join(f" && {bits} == {value}" for bits, value in case.fixed.items())
    return "\n".join(
        [
            f"module miter({', '.join(line for line in declared.values() if line[0] == 'i')}, output bad);",
            *(f"{line};" for line in declared.values() if line[0] == "w"),
            *copies,
            f"reg [3:0] t = 0; reg ok = 1; wire late = t >= {case.settle}, now = (late || {case.reset}){fixed};",
            "always @(posedge clk) begin if (!late) t <= t + 1; ok <= ok && now; end",
            f"assign bad = late && ok && now && ({' || '.join(f'{name}_x != {name}_y' for name in observed)});",
            "endmodule",
        ]
    )


def miter(case: Case, folder: Path) -> tuple[str, float]:
    (folder / "miter.v").write_text(miter_text(case, folder))
    built = yosys(case, f"read_verilog {folder}/miter.v; {TO_AIGER} {folder}/miter.aig")
    if built.code:
        raise SystemExit(f"Yosys failed on the miter of {case.name}")
    solved = run(["berkeley-abc", "-c", f"read {folder}/miter.aig; strash; pdr"], limit=SECONDS)
    said = {"Property proved": "holds", "was asserted": "violated"}
    verdict = next((verdict for words, verdict in said.items() if words in solved.out), "undecided")
    return verdict, built.seconds + solved.seconds


def rows(cases: list[Case], folder: Path) -> Iterator[list[object]]:
    ratios = []
    for case in cases:
        (wanted, seconds), result = miter(case, folder), ours(case)
        verdict = VERDICTS.get(result.code, "undecided")
        if verdict == wanted == "undecided":
            yield [case.name, verdict, "", "", ""]
            continue
        ratios.append(seconds / result.seconds)
        shown = verdict if verdict == wanted else f"{verdict} (miter: {wanted})"
        yield [case.name, shown, duration(result.seconds), duration(seconds), f"{ratios[-1]:.1f}"]
    yield ["geometric mean", "", "", "", f"{geometric_mean(ratios):.1f}" if ratios else ""]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        chosen = [case for case in CASES if all(word in case.name for word in sys.argv[1:])]
        table(["Design and instructions", "Verdict", "ksafe", "Miter", "Ratio"], rows(chosen, Path(scratch)))
