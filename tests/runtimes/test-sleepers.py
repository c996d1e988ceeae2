#!/usr/bin/env python3
"""A thread that is asleep before the first refusal, or is cancelled there, hangs no program."""

from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import List, Sequence

from runtimes_support import LG_RUN, PLAIN, WAYS, Case, Result, Way, build, main

QUEUE_LOCK = Way("ticket", [LG_RUN, "--algorithm", "ticket"])
HAND_OFFS = ["holder_exited", "holder_waits", "woken_from_a_condition", "reader_exited"]
BETWEEN_PROCESSES = ["child_ends_read_holds", "child_frees_mutex", "child_frees_spinlock"]


def run_all(names: Sequence[str], *flags: str) -> List["Result[str]"]:
    """Side by side, as they mostly sleep."""
    program = build("gcc", "sleepers.c", "scenarios-main.c", *flags)
    with ThreadPoolExecutor(8) as pool:
        runs = [pool.submit(w.run, program, n) for w, n in product([*WAYS, QUEUE_LOCK], names)]
    return [each.result() for each in runs]


class Sleepers(Case):
    def assert_hand_offs_end(self, names: Sequence[str], *flags: str) -> None:
        for result in run_all(names, *flags):
            self.assertEqual(result.returncode, 0, result)
            self.assertIn("now takes effect", result.stderr, result.args)

    def test_hand_off(self) -> None:
        self.assert_hand_offs_end(HAND_OFFS)

    def test_hand_off_between_processes(self) -> None:
        self.assert_hand_offs_end(BETWEEN_PROCESSES)

    def test_allowed_hand_off_between_processes_counts_once(self) -> None:
        program = build("gcc", "sleepers.c", "scenarios-main.c")
        for name in BETWEEN_PROCESSES:
            result = PLAIN.run(LG_RUN, "--allow-handoff", program, name)
            self.assertEqual(result.returncode, 0, result)
            self.assertNotIn("refused", result.stderr)

    def test_hand_off_under_address_sanitizer(self) -> None:
        self.assert_hand_offs_end(HAND_OFFS, "-fsanitize=address")

    def test_asynchronous_cancellation(self) -> None:
        for result in run_all(["cancelled_in_its_sleep"]):
            self.assertEqual((result.returncode, result.stderr), (0, ""), result.args)


if __name__ == "__main__":
    main()
