#!/bin/sh
# Usage: abi.sh check|update LIBRARY
#
# Compares the library's public ABI with the baseline, or makes it the baseline. New functions
# pass. The baseline is for 64-bit targets; test-constants.c covers what is not in the binary.
set -eu
here=$(dirname "$0")
baseline=$here/liblockguard.abi
action=$1 library=$2
current=$(mktemp)
trap 'rm -f "$current"' EXIT

abidw --headers-dir "$here/../../include" --drop-private-types --exported-interfaces-only \
    --drop-undefined-syms --no-architecture --no-comp-dir-path --no-corpus-path --no-elf-needed \
    --no-parameter-names --no-show-locs --short-locs --type-id-style hash "$library" >"$current"

# Without debug information abidiff would compare names only, and pass.
if ! grep -q "<class-decl name='lg_lock' size-in-bits" "$current"; then
    echo "$library has no debug information; build it with -g" >&2
    exit 1
fi

if [ "$action" = update ]; then
    cat "$current" >"$baseline"
elif abidiff --no-added-syms --no-architecture "$baseline" "$current"; then
    echo "The ABI is compatible with the baseline."
else
    echo "The ABI has changed. Undo that, or see Releases in HACKING." >&2
    exit 1
fi
