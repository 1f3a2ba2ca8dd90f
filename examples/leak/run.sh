#!/bin/sh
# Finds the timing leak in lock.v, then proves that the constant-time variant has none.
# Needs Yosys. Writes leaky.aig, fixed.aig and leak.vcd to the current folder.
set -eu
here=$(dirname "$0")
ksafe=${KSAFE:-ksafe}

to_aiger() {
  yosys -q -f "verilog $1" "$here/lock.v" -s "$here/to_aiger.ys" -p "write_aiger -symbols $2"
}
to_aiger "" leaky.aig
to_aiger -DCONSTANT_TIME fixed.aig

status=0
"$ksafe" check "$here/timing.hltl" leaky.aig --vcd leak.vcd || status=$?
test "$status" -eq 1
"$ksafe" check "$here/timing.hltl" fixed.aig
