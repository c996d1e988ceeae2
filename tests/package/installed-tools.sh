#!/bin/sh
# Usage: installed-tools.sh TOOL...
#
# Runs the installed tools, which must be on the PATH.
set -eu
here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# expect STATUS PATTERN COMMAND...
expect() {
    wanted=$1 pattern=$2
    shift 2
    status=0
    "$@" >"$work/output" 2>&1 || status=$?
    if [ "$status" != "$wanted" ] || ! grep -q "$pattern" "$work/output"; then
        cat "$work/output"
        echo "FAILED: $* exited with $status; expected $wanted and '$pattern'" >&2
        exit 1
    fi
    echo "ok: $*"
}

for tool; do
    case $tool in
    lg-stress)
        expect 0 adaptive lg-stress --algorithm adaptive,ticket --duration 0.2 --misuse all
        expect 1 ticket lg-stress --algorithm ticket --duration 0.5 --misuse other --unguarded
        ;;
    lg-run)
        ${CC:-cc} -g -pthread -D_GNU_SOURCE "$here/../../tools/run/demo-bug.c" -o "$work/bug"
        report='refused pthread_mutex_unlock'
        expect 9 "$report" lg-run --error-exitcode 9 "$work/bug"
        expect 9 "$report" lg-run --error-exitcode 9 --algorithm mcs "$work/bug"
        ;;
    lg-explain)
        ${CC:-cc} -g -pthread -D_GNU_SOURCE "$here/../explain/relock.c" -o "$work/relock"
        expect 1 'holds itself' "$work/relock" lg-explain
        ;;
    *)
        echo "there is no test for $tool" >&2
        exit 2
        ;;
    esac
done
