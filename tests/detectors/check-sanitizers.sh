#!/bin/sh
# check-sanitizers.sh SUITE...: the suites on two instrumented builds of the library, and the
# ordinary library in programs that are built with TSan.
# shellcheck disable=SC2317 # check calls the functions
set -u
srcdir=$(dirname "$0")/../..
work=$PWD/tests/detectors/work
logs=$work/logs
# shellcheck source=../detectors/tally.sh
. "$srcdir/tests/detectors/tally.sh"
# shellcheck source=../detectors/builds.sh
. "$srcdir/tests/detectors/builds.sh"
# shellcheck source=../detectors/client.sh
. "$srcdir/tests/detectors/client.sh"
suites=$*

# The client counts reports, so it must get each of them.
export TSAN_OPTIONS=suppress_equal_stacks=0:suppress_equal_addresses=0:atexit_sleep_ms=0

# check_tsan_client COMPILER so|a
check_tsan_client() {
    title="$1's TSan with liblockguard.$2" client=$work/client-$1-$2
    check "$title links" "$1" -fsanitize=thread -g -pthread -I"$srcdir/include" -o "$client" \
        "$srcdir"/tests/detectors/*.c "lib/.libs/liblockguard.$2" -Wl,-rpath,"$PWD/lib/.libs" ||
        return
    check "$title finds correct programs clean" is_clean "$client"
    check_faults "$title" "$races" 'data race' "$client"
    check_faults "$title" "$inversions" 'lock-order-inversion' "$client"
}

# build_with FLAG...
build_with() {
    # shellcheck disable=SC2086 # a list
    configure_in "$build" --disable-static CC=gcc CXX=g++ CFLAGS="-O1 -g1 $*" \
        CXXFLAGS="-O1 -g1 $*" && make_in "$build" tests/detectors/client $suites
}

# A report must end the process: Check's children leave by _exit, past a sanitizer's verdict.
run_program() {
    cd "$build" && TSAN_OPTIONS=halt_on_error=1:atexit_sleep_ms=0 timeout 3000 "$@"
}

# check_build TITLE FOLDER FLAG...
check_build() {
    title=$1 build=$work/$2 client=$work/$2/tests/detectors/client
    shift 2
    check "$title build" build_with "$@" || return
    check "$title finds correct programs clean" is_clean "$client"
    # shellcheck disable=SC2086 # a list
    check_suites "$title" $suites
    return 0
}

is_not_annotated() {
    run_client "$client" zero-filled-inversion | grep 'was missed'
}

check_addresses() {
    check_build 'ASan and UBSan' address -fsanitize=address,undefined -fno-sanitize-recover=all &&
        check_faults ASan "$uses_after_free" use-after-poison "$client"
}

# TSan does not model fences, so this also shows that no data is published by a fence alone.
check_atomics() {
    check_build 'TSan on the atomics' thread -fsanitize=thread -Wno-tsan -DLG_NO_ANNOTATIONS &&
        check 'TSan on the atomics is told nothing' is_not_annotated
}

need gcc gcc
need clang 'clang and libclang-rt-dev'
check_atomics &
check_addresses
for compiler in gcc clang; do
    check_tsan_client $compiler so
    check_tsan_client $compiler a
done
finish
