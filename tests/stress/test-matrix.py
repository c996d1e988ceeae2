#!/usr/bin/env -S python3 -B
"""Every algorithm holds under every misuse. STRESS_MATRIX=full runs each combination, longer."""

import itertools
import os
import unittest

from stress_support import KINDS, KINDS_WITHOUT_OWNER, READ_KINDS, StressTest, algorithms

FULL = os.environ.get("STRESS_MATRIX") == "full"
DURATION = 0.5 if FULL else 0.03

# Threads, topology, whether on one CPU. The short list has every pair of these values.
EVERY_MACHINE = list(itertools.product((2, 8, 64), ("", "2x2"), (False, True)))
SOME_MACHINES = [
    (2, "", True),
    (2, "2x2", False),
    (8, "", False),
    (8, "2x2", True),
    (64, "", True),
    (64, "2x2", False),
]


class Matrix(StressTest):
    def all_hold(
        self, threads: int, options: str = "", one_cpu: bool = False, **settings: str
    ) -> None:
        arguments = f"--algorithm all --misuse all -t {threads} -d {DURATION} {options}"
        report = self.report(0, arguments.strip(), one_cpu=one_cpu, **settings)
        table = algorithms()
        self.assertEqual([result["algorithm"] for result in report["results"]], list(table))
        for result in report["results"]:
            algorithm = table[result["algorithm"]]
            kinds = KINDS | READ_KINDS if algorithm["shared"] else KINDS
            if "--handoff" in options or "LOCKGUARD_CHECK" in settings:
                kinds = kinds & KINDS_WITHOUT_OWNER
            self.assertEqual(set(result["misuses"]), kinds, result)
            for counts in result["misuses"].values():
                self.assertGreater(counts["injected"], 0, result)
                self.assertEqual(counts["refused"], counts["injected"], result)
            self.assertEqual(result["threads"], min(threads, algorithm["max_threads"] or threads))
            self.assertGreaterEqual(result["acquisitions"], result["threads"], result)
            self.assertEqual(result["reads"] > 0, algorithm["shared"], result)

    def test_threads_topologies_and_cpus(self) -> None:
        for threads, topology, one_cpu in EVERY_MACHINE if FULL else SOME_MACHINES:
            with self.subTest(threads=threads, topology=topology, one_cpu=one_cpu):
                self.all_hold(threads, one_cpu=one_cpu, LOCKGUARD_TOPOLOGY=topology)

    def test_hand_off(self) -> None:
        for threads in (2, 8, 64) if FULL else (8,):
            with self.subTest(threads=threads):
                self.all_hold(threads, "--handoff", LOCKGUARD_TOPOLOGY="2x2")

    def test_check_off(self) -> None:
        self.all_hold(4, LOCKGUARD_CHECK=" Off ")

    def test_tries_and_deadlines(self) -> None:
        self.all_hold(8, "--try-share 70", LOCKGUARD_TOPOLOGY="2x2")

    def test_spinning(self) -> None:
        self.all_hold(2, "--spin")


if __name__ == "__main__":
    unittest.main()
