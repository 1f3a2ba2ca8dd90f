#!/bin/sh
# Makes the samples again, with Icarus Verilog and GTKWave's vcd2fst.
set -eu
cd "$(dirname "$0")"
dump() {
  iverilog -DFILE="\"$1\"" -DSTEPS="${STEPS:-120}" ${3:-} -o bench.vvp bench.v
  vvp bench.vvp "$2" >/dev/null
  rm bench.vvp
}
dump run.vcd -vcd
dump icarus.fst -fst
dump wrapped.fst -fst-space
dump stopped.fst -fst "-DOFF=30 -DON=999"
dump paused.fst -fst "-DOFF=30 -DON=40"
vcd2fst --fourpack run.vcd lz4.fst
vcd2fst --fastpack run.vcd fastlz.fst
gzip -nf run.vcd
