#!/bin/sh
# check-cross.sh SUITE...: builds for aarch64 and 32-bit ARM, and runs the suites under qemu-user.
# shellcheck disable=SC2317 # check calls the functions
set -u
srcdir=$(dirname "$0")/../..
work=$PWD/tests/portability/work
logs=$work/logs
# shellcheck source=../detectors/tally.sh
. "$srcdir/tests/detectors/tally.sh"
# shellcheck source=../detectors/builds.sh
. "$srcdir/tests/detectors/builds.sh"
# shellcheck source=../portability/packages.sh
. "$srcdir/tests/portability/packages.sh"
suites=$*
export CK_TIMEOUT_MULTIPLIER=5

build() {
    packages=$work/$architecture-packages
    if [ ! -d "$packages/root" ]; then
        with_apt "$packages" "$architecture" apt-get update &&
            unpack "$packages" "$architecture" check libsubunit-dev || return
    fi
    libraries=$packages/root/usr/lib/$triplet
    configure_in "$build" --host="$triplet" --disable-static PKG_CONFIG_LIBDIR=/nonexistent \
        CHECK_CFLAGS="-isystem $packages/root/usr/include" \
        CHECK_LIBS="-L$libraries -lcheck_pic -lsubunit -lm" || return
    rm -f "$libraries/libsubunit.so" # link the archive, which needs no search path at run time
    make_in "$build" all || return # alone, as it starts a second make
    # shellcheck disable=SC2086 # a list
    make_in "$build" $suites tests/portability/deadlines tests/portability/deadlines64
}

run_program() {
    cd "$build" || return
    set -- "$qemu" "$@"
    # qemu 7.2 on x86 lets an ldar pass an earlier stlr, which the architecture forbids and which
    # breaks any lock of sequentially consistent loads and stores. One CPU cannot reorder them.
    if [ "$qemu" = qemu-aarch64 ]; then
        set -- taskset -c "$(taskset -cp $$ | sed 's/.*[^0-9]//')" "$@"
    fi
    QEMU_LD_PREFIX=/usr/$triplet LD_LIBRARY_PATH=lib/.libs timeout 3000 "$@"
}

reads_deadlines() {
    output=$(run_program "tests/portability/$1") && [ "$output" = "time_t has $2 bits" ]
}

# check_target ARCHITECTURE TRIPLET QEMU TIME_BITS
check_target() {
    architecture=$1 triplet=$2 qemu=$3 build=$work/$1
    check "$architecture builds" build || return
    # shellcheck disable=SC2086 # a list
    check_suites "$architecture" $suites
    check "$architecture lg-stress" run_program tools/.libs/lg-stress --algorithm all \
        --threads 4 --duration 0.2 --misuse all
    check "$architecture deadlines" reads_deadlines deadlines "$4"
    check "$architecture deadlines with 64-bit time" reads_deadlines deadlines64 64
}

need aarch64-linux-gnu-g++ g++-aarch64-linux-gnu
need arm-linux-gnueabihf-g++ g++-arm-linux-gnueabihf
need qemu-arm qemu-user
check_target arm64 aarch64-linux-gnu qemu-aarch64 64 &
check_target armhf arm-linux-gnueabihf qemu-arm 32
finish
