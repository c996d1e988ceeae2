#!/bin/sh
# Holds the table in lockguard-algorithms(7) to what the checker finds. Options go to the checker.
set -eu
manual=$(dirname "$0")/../../man/lockguard-algorithms.7
[ $# -gt 0 ] || set -- --random 500

found=$(mktemp)
trap 'rm -f "$found"' EXIT
status=0
tests/model/checker --table "$@" >"$found" || status=$?
cat "$found"
[ $status = 0 ] || exit $status

cells() {
    sed 's/\\-/-/g' | awk '$2 == "yes" || $2 == "no" { print $1, $2, $3, $4, $5, $6, $7 }'
}
checked=$(cells <"$found")
echo "$checked" >"$found"
sed -n '/^\.SH WHAT A STRAY RELEASE DOES/,/^\.TE/p' "$manual" | cells |
    diff -u --label manual --label checker - "$found"
