#!/bin/sh
# Spin finds no lost wake-up in parking.pml, and finds one in each of its broken variants.
set -eu
if ! command -v spin >/dev/null; then
    echo "skipped: spin is not installed"
    exit 0
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$(dirname "$0")/parking.pml" "$work"
cd "$work"

verify() {
    spin -D"$1" -a parking.pml
    ${CC:-cc} -w -O1 -DSAFETY -o pan pan.c
    ./pan -m1000000 >result || true
    echo "$1: $(grep -o 'errors: .*' result),$(grep 'states, stored' result)"
    if ! grep -q "$2" result || grep -q 'depth too small' result; then
        cat result
        exit 1
    fi
}

verify AS_IT_IS 'errors: 0'
for fault in NO_HEAVY_FENCE NO_WAKER_FENCE NO_SECOND_LOOK; do
    verify $fault '^pan:1: invalid end state'
done
