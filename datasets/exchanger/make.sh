#!/bin/sh
# Makes the simulated records of the heat exchanger: make.sh [BUILD_FOLDER [OUTPUT_FOLDER]]
set -e
build=${1:-build}
folder=${2:-datasets/exchanger}
exchanger=$build/simulators/exchanger
mkdir -p "$folder"

"$build/corrfit" plan pulses --input 'D (kg/s)=0.16' --amplitude 25% --horizon 40 --time 't (s)' |
    "$exchanger" - --digits 9 > "$folder/flow-pulses.csv"
"$exchanger" ramp --digits 9 > "$folder/ramp.csv"
"$exchanger" together --digits 9 > "$folder/together.csv"
"$exchanger" steps --noise 0.5% --digits 5 > "$folder/flow-steps.csv"
"$exchanger" wandering --noise 0.5% --digits 5 > "$folder/wandering.csv"
