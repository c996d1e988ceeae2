# shellcheck shell=sh
# Sourced by the scripts that count checks. They set $logs to a folder.
: "${logs:?}"
passed=0
failed=0
mkdir -p "$logs"

# check NAME COMMAND...: shows the command's output only if it fails.
check() {
    log=$logs/$(printf %s "$1" | tr -c 'A-Za-z0-9-' _).log
    name=$1
    shift
    if ("$@") >"$log" 2>&1; then
        passed=$((passed + 1))
        echo "PASS: $name"
    else
        failed=$((failed + 1))
        tail -n 60 "$log"
        echo "FAIL: $name (see $log)"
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
    echo "$passed passed, $failed failed"
    [ "$failed" -eq 0 ] && [ "$passed" -gt 0 ]
    exit
}
