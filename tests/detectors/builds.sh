# shellcheck shell=sh
# Sourced by the scripts that build the package a second way. They set $srcdir.
: "${srcdir:?}"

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
    [ -f Makefile ] || "$source/configure" --quiet --enable-werror "$@"
)

# make_in FOLDER TARGET...: the caller's make must not pass its variables down.
make_in() {
    MAKEFLAGS='' "${MAKE:-make}" -s -j"$(nproc)" -C "$@"
}
