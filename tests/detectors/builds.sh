# shellcheck shell=sh
# Sourced by the scripts that build the package a second way. They set $srcdir.
: "${srcdir:?}"
# The calling make must not pass its variables and its job server down.
unset MAKEFLAGS MFLAGS

# configure_in FOLDER ARGUMENT...: an existing build is kept, and make brings it up to date.
configure_in() (
    folder=$1
    shift
    source=$(cd "$srcdir" && pwd)
    mkdir -p "$folder" || exit
    if [ -f "$source/config.status" ]; then
        # A source tree that is configured in place cannot also be built from elsewhere.
        "${MAKE:-make}" -s distdir distdir="$folder/source" || exit
        source=source
    fi
    cd "$folder" || exit
    [ -f Makefile ] || "$source/configure" --quiet --enable-werror "$@" || exit
    "${MAKE:-make}" -s Makefile # without -j, whose descriptors config.status would overwrite
)

# make_in FOLDER TARGET...
make_in() {
    "${MAKE:-make}" -s -j"$(nproc)" -C "$@"
}

# run_suite SUITE VARIABLE=VALUE...: by the script's own run_program.
run_suite() {
    program=$1
    shift
    export CK_EXCLUDE_TAGS=native TEST_EFFORT="${TEST_EFFORT:-10}" "${@?}"
    run_program "$program"
}

# check_suites TITLE SUITE...
# A fork is slow under a sanitizer or an emulator. So only the cases that need one get one, and
# unless TEST_ALGORITHMS says otherwise, those run for a sample of the algorithms.
check_suites() {
    heading=$1
    shift
    for suite; do
        check "$heading $suite, in one process" run_suite "$suite" CK_FORK=no LOCKGUARD_TOPOLOGY=2x2
        check "$heading $suite, cases that fork" run_suite "$suite" CK_INCLUDE_TAGS=fork \
            TEST_ALGORITHMS="${TEST_ALGORITHMS:-adaptive rw anderson clh hmcs c-tkt-mcs bakery}"
    done
}
