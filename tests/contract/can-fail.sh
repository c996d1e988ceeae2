#!/bin/sh
# The suite has teeth: against the original protocols, each of these cases fails for every
# algorithm, while honest use still passes.
set -u
program=tests/contract/unguarded
unset CK_FORK CK_RUN_SUITE CK_INCLUDE_TAGS CK_EXCLUDE_TAGS
export LOCKGUARD_TOPOLOGY=1x1
status=0

expect() {
    case $(CK_RUN_CASE=$1 CK_VERBOSITY=silent $program 2>/dev/null | tail -n 1) in
    "0 passed, 0 failed"*) verdict="did not run" ;;
    "0 passed, "*) verdict=fails ;;
    *" 0 failed"*) verdict=passes ;;
    *) verdict="fails for some algorithms only" ;;
    esac
    echo "$1 $verdict"
    [ "$verdict" = "$2" ] || status=1
}

expect held_lock_outlives_a_destroy passes
# The original MCS release waits for ever for a successor, so do not wait long for it.
export CK_TIMEOUT_MULTIPLIER=0.002
expect release_of_an_unused_lock fails
expect double_release fails
expect release_of_another_threads_hold fails
expect release_after_a_failed_acquire fails
expect holding_one_lock_gives_no_right_to_another fails
expect read_release_of_a_free_lock fails
expect release_in_the_wrong_mode fails
expect stray_releases_while_readers_are_inside_and_a_writer_waits fails
exit $status
