#!/bin/sh
# Runs libFuzzer programs one after another. Corpora, logs and failing inputs stay beside them.
# Usage: run-fuzz.sh SECONDS PROGRAM...
seconds=$1
shift
failed=0
for program; do
    name=${program##*/fuzz_}
    mkdir -p "$program.corpus"
    if "$program" -max_total_time="$seconds" -timeout=30 -rss_limit_mb=4096 -max_len=16384 \
        -artifact_prefix="$program." "$program.corpus" "tests/fuzz/seeds/$name" > "$program.log" 2>&1; then
        echo "clean  $name: $(tail -n 1 "$program.log")"
    else
        tail -n 60 "$program.log"
        echo "FAIL   $name: see $program.log"
        failed=1
    fi
done
exit $failed
