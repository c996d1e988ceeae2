#!/bin/sh
# check-valgrind.sh SUITE...: the ordinary library under memcheck, helgrind and DRD.
set -u
srcdir=$(dirname "$0")/../..
logs=tests/detectors/work/logs
# shellcheck source=../detectors/tally.sh
. "$srcdir/tests/detectors/tally.sh"
# shellcheck source=../detectors/client.sh
. "$srcdir/tests/detectors/client.sh"

need valgrind valgrind
if ! grep -q '^#define HAVE_VALGRIND ' config.h; then
    echo "$0: the library was configured without valgrind's headers" >&2
    exit 1
fi

# Only under memcheck: the suites order their own threads with atomics, which the others miss.
for suite; do
    check "memcheck $suite" env CK_FORK=no CK_INCLUDE_TAGS=quick CK_EXCLUDE_TAGS=native \
        TEST_EFFORT=10 valgrind -q --fair-sched=try --error-exitcode=1 "$suite"
done &

client=tests/detectors/client
check "memcheck finds correct programs clean" is_clean valgrind -q --error-exitcode=1 \
    --leak-check=full --show-leak-kinds=definite --errors-for-leak-kinds=definite $client
for tool in helgrind drd; do
    check "$tool finds correct programs clean" \
        is_clean valgrind -q --tool=$tool --error-exitcode=1 $client
done
check_faults memcheck "$uses_after_free" "free'd" valgrind -q $client
check_faults helgrind "$races" 'Possible data race' valgrind -q --tool=helgrind $client
check_faults helgrind "$inversions" 'lock order' valgrind -q --tool=helgrind $client
check_faults drd "$races" 'Conflicting' valgrind -q --tool=drd $client
finish
