# shellcheck shell=sh
# Sourced by the scripts that count checks. They set $logs to a folder.
: "${logs:?}"
mkdir -p "$logs"
# A file, so that checks in the background count too.
verdicts=$logs/$(basename "$0" .sh).verdicts
: >"$verdicts"

# check NAME COMMAND...: shows the command's output only if it fails.
check() {
    log=$logs/$(printf %s "$1" | tr -c 'A-Za-z0-9-' _).log
    name=$1
    shift
    if ("$@") >"$log" 2>&1; then
        echo "PASS: $name" | tee -a "$verdicts"
    else
        tail -n 60 "$log"
        echo "FAIL: $name (see $log)" | tee -a "$verdicts"
        return 1
    fi
}

# need PROGRAM PACKAGE
need() {
    command -v "$1" >/dev/null && return
    echo "$0: needs $1 (Debian: $2)" >&2
    exit 1
}

finish() {
    wait
    passed=$(grep -c ^PASS "$verdicts")
    failed=$(grep -c ^FAIL "$verdicts")
    echo "$passed passed, $failed failed"
    [ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
    exit
}
