#!/bin/sh
# Writes the simulated runs into a folder (default: this one). Run it from the project's root.
set -e
simulate=${BUILD:-build}/simulators/tga
folder=${1:-datasets/tga-simulated}
for rate in 5 10 20 40; do "$simulate" biomass $rate > "$folder/biomass-${rate}K.csv"; done
for rate in 3 10 30; do "$simulate" wall $rate > "$folder/wall-${rate}K.csv"; done
for rate in 2 10 50; do "$simulate" wood $rate > "$folder/wood-${rate}K.csv"; done
"$simulate" biomass 50 590 > "$folder/hold-biomass.csv"
"$simulate" rate-constants > "$folder/rate-constants.csv"
