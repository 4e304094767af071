#!/bin/sh
# Runs cmocka programs side by side, shows the output of those that fail, and adds up the counts.
# Usage: run-tests.sh JOBS PROGRAM...
if [ "$1" = --one ]; then
    start=$(date +%s)
    if "$2" > "$2.log" 2>&1; then
        echo "ok    ${2##*/tests/} ($(($(date +%s) - start)) s)"
    else
        # A crash or a leak report leaves no failed test to count.
        grep -q '^\[  FAILED  \]' "$2.log" || echo "[  FAILED  ] $2" >> "$2.log"
        echo "FAIL  ${2##*/tests/}"
        grep -v -e '^\[ RUN  ' -e '^\[       OK' "$2.log"
    fi
    exit 0
fi

jobs=$1
shift
[ $# -gt 0 ] || { echo "no test matches" >&2; exit 1; }
printf '%s\n' "$@" | xargs -n 1 -P "$jobs" sh "$0" --one
count() {
    pattern=$1
    shift
    for program; do grep "$pattern" "$program.log" | grep -v 'test(s)' | sort -u; done | wc -l
}
passed=$(count '^\[       OK \]' "$@")
failed=$(count '^\[  FAILED  \]' "$@")
skipped=$(count '^\[  SKIPPED \]' "$@")
echo "$passed passed, $failed failed, $skipped skipped"
[ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
