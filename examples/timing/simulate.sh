#!/bin/sh
# Simulates the lock with Icarus Verilog, and writes one dump for each PIN and guess.
# usage: simulate.sh FOLDER [-DFIXED]
set -eu
here=$(dirname "$0")
out=${1:?give a folder for the dumps}
shift
mkdir -p "$out"
program=$(mktemp)
trap 'rm -f "$program"' EXIT
iverilog "$@" -o "$program" "$here/lock.v" "$here/bench.v"
for pin in 9 12; do
    for guess in 1 6; do
        vvp "$program" "+pin=$pin" "+guess=$guess" "+dump=$out/pin$pin-guess$guess.vcd" >/dev/null
    done
done
