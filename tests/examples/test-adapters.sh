#!/bin/sh
# Each load checks its own result, and that one stray release through the library is refused.
set -eu

ran=no
try() {
    [ -x "tests/examples/$1" ] || return 0
    ran=yes
    for algorithm in adaptive mcs; do
        echo "$1 $2, $algorithm"
        LOCKGUARD_ALGORITHM=$algorithm "tests/examples/$1" "$2" lockguard 4 0.1
    done
    "tests/examples/$1" "$2" pthread 4 0.01
}

try sqlite-load one-connection
try sqlite-load connections
try libevent-load buffer
try libevent-load events
[ $ran = yes ] || exit 77
