#!/bin/sh
# Boots Debian's kernel on an emulated x86-64 machine with two NUMA nodes, without a network, and
# compares what the library finds there with what qemu was told.
# shellcheck disable=SC2317 # check calls the functions
set -u
srcdir=$(dirname "$0")/../..
work=$PWD/tests/portability/work
logs=$work/logs
# shellcheck source=../detectors/tally.sh
. "$srcdir/tests/detectors/tally.sh"
# shellcheck source=../portability/packages.sh
. "$srcdir/tests/portability/packages.sh"
kernel=$work/kernel

fetch_kernel() {
    [ -f "$kernel/vmlinuz" ] && return
    with_apt "$kernel" amd64 apt-get update || return
    package=$(with_apt "$kernel" amd64 apt-cache depends linux-image-cloud-amd64 |
        awk '$1 == "Depends:" { print $2; exit }')
    unpack "$kernel" amd64 "$package" && mv "$kernel"/root/boot/vmlinuz-* "$kernel/vmlinuz" &&
        rm -r "${kernel:?}/root" "$kernel"/*.deb
}

pack_programs() {
    mkdir -p "$work/initrd/sys" &&
        cp tests/portability/init "$work/initrd/init" &&
        cp tests/portability/static-client "$work/initrd/client" &&
        cd "$work/initrd" && find . | cpio --quiet -o -H newc >"$work/initrd.cpio"
}

# Each socket has a last-level cache of its own. The nodes interleave, so that a library that
# merely split the CPUs in halves would be wrong.
boot() {
    timeout 600 qemu-system-x86_64 -accel tcg -nodefaults -nic none -display none -no-reboot \
        -cpu Nehalem -smp 4,sockets=4 -m 256M \
        -object memory-backend-ram,id=m0,size=128M -object memory-backend-ram,id=m1,size=128M \
        -numa node,memdev=m0,cpus=0,cpus=2 -numa node,memdev=m1,cpus=1,cpus=3 \
        -kernel "$kernel/vmlinuz" -initrd "$work/initrd.cpio" -serial "file:$work/console" \
        -append 'console=ttyS0 quiet panic=-1 -- /client correct' </dev/null
}

finds_the_machine() {
    cat "$work/console"
    tr -d '\r' <"$work/console" | grep -o 'found .*' >"$work/found"
    diff "$work/found" - <<END
found 4 CPUs, 2 nodes, 4 cache groups
found CPU 0 in node 0, group 0
found CPU 1 in node 1, group 2
found CPU 2 in node 0, group 1
found CPU 3 in node 1, group 3
found status 0
END
}

if [ "$(uname -m)" != x86_64 ]; then
    echo "$0: skipped, as it boots an x86-64 machine with this build's programs"
    exit 0
fi
need qemu-system-x86_64 qemu-system-x86
need cpio cpio
check "numa kernel is fetched" fetch_kernel &&
    check "numa programs are packed" pack_programs &&
    check "numa machine boots" boot &&
    check "numa topology is found, and the locks work on it" finds_the_machine
finish
