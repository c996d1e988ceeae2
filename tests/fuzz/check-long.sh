#!/bin/sh
# check-long.sh PROGRAM...: the fuzzers for longer, built with ASan and UBSan.
set -eu
srcdir=$(dirname "$0")/../..
# shellcheck source=../detectors/builds.sh
. "$srcdir/tests/detectors/builds.sh"
build=$PWD/tests/detectors/work/fuzz

configure_in "$build" --disable-static \
    CFLAGS='-O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all'
make_in "$build" "$@"
# An abort lets the fuzzer print the seed.
export ASAN_OPTIONS=abort_on_error=1 UBSAN_OPTIONS=abort_on_error=1:print_stacktrace=1
for program; do
    "$build/$program" "${FUZZ_TIMES:-50}"
done
