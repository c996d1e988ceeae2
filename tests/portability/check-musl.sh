#!/bin/sh
# Builds against musl, which also has no valgrind headers. Debian's Check is built for glibc, so
# this runs the programs that do without it.
# shellcheck disable=SC2317 # check calls the functions
set -u
srcdir=$(dirname "$0")/../..
work=$PWD/tests/portability/work
logs=$work/logs
# shellcheck source=../detectors/tally.sh
. "$srcdir/tests/detectors/tally.sh"
# shellcheck source=../detectors/builds.sh
. "$srcdir/tests/detectors/builds.sh"
build=$work/musl

build() {
    configure_in "$build" CC=musl-gcc PKG_CONFIG_LIBDIR=/nonexistent &&
        make_in "$build" all && make_in "$build" tests/detectors/client tests/portability/deadlines
}

links_only_musl() {
    needed=$(objdump -p "$build/lib/.libs/liblockguard.so" | awk '$1 == "NEEDED" { print $2 }')
    echo "$needed"
    [ "$needed" = libc.so ]
}

need musl-gcc musl-tools
check "musl builds" build || finish
check "musl is all that the library links" links_only_musl
check "musl client" env LOCKGUARD_TOPOLOGY=2x2 timeout 120 "$build/tests/detectors/client" correct
check "musl deadlines" timeout 120 "$build/tests/portability/deadlines"
check "musl lg-stress" "$build/tools/lg-stress" --algorithm all --threads 8 --duration 0.2 \
    --misuse all
finish
