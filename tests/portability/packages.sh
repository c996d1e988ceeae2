# shellcheck shell=sh
# Fetches Debian's packages, of any architecture, without root and without changing the system.

# with_apt FOLDER ARCHITECTURE PROGRAM ARGUMENT...: package lists of its own, in FOLDER.
with_apt() (
    mkdir -p "$1/lists/partial" && cd "$1" || exit
    wanted=$2 program=$3
    shift 3
    "$program" -q -o Dir::State::Lists="$PWD/lists" -o Dir::State::status=/dev/null \
        -o Dir::Cache="$PWD" -o APT::Architecture="$wanted" \
        -o APT::Architectures="$wanted" -o Acquire::Languages=none \
        -o APT::Sandbox::User="$(id -un)" "$@"
)

# unpack FOLDER ARCHITECTURE PACKAGE...: into FOLDER/root, after an update. It installs nothing.
unpack() (
    into=$1 for_architecture=$2
    shift 2
    with_apt "$into" "$for_architecture" apt-get download "$@" || exit
    for package in "$into"/*.deb; do
        dpkg-deb -x "$package" "$into/root" || exit
    done
)
