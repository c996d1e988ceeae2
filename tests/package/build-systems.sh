#!/bin/sh
# Usage: build-systems.sh [cmake] [meson]
#
# Builds and runs C and C++ clients of the installed library, which the build systems must find.
set -eu
here=$(dirname "$0")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp "$here/client.c" "$here/client.cc" "$work"
cd "$work"
unset MAKEFLAGS MFLAGS

build_with_cmake() {
    cat >CMakeLists.txt <<'END'
cmake_minimum_required(VERSION 3.13)
project(client C CXX)
find_package(lockguard 0.999 QUIET)
if(lockguard_FOUND)
    message(FATAL_ERROR "a version that does not exist was found")
endif()
find_package(lockguard 0.1 REQUIRED)
find_package(lockguard REQUIRED)
link_libraries(lockguard::lockguard)
add_executable(from-c client.c)
add_executable(from-cxx client.cc)
END
    cmake -S . -B cmake && cmake --build cmake
}

build_with_meson() {
    cat >meson.build <<'END'
project('client', 'c', 'cpp')
needs = [dependency('lockguard', version: '>= 0.2'), dependency('threads')]
executable('from-c', 'client.c', dependencies: needs)
executable('from-cxx', 'client.cc', dependencies: needs)
END
    meson setup meson && meson compile -C meson
}

for system; do
    if ! "build_with_$system" >log 2>&1; then
        cat log
        echo "FAILED: the build with $system" >&2
        exit 1
    fi
    for client in "$system/from-c" "$system/from-cxx"; do
        said=$(LOCKGUARD_ON_MISUSE=quiet "$client")
        if [ "$said" != refused ]; then
            echo "FAILED: $client said '$said'" >&2
            exit 1
        fi
        echo "ok: $client"
    done
done
