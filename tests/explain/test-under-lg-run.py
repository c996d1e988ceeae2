#!/usr/bin/env python3
"""Under lg-run, readers are known, and so are the lines that took the locks."""

import sys
from typing import Iterator, List

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import ACTORS, BUILD, Report, Word, line_of, own_lines, report_on


class Recorded(support.Case):
    def modes(self, *options: str) -> Iterator[List[Word]]:
        for mode in ([], ["--fast"], *([["--algorithm", "mcs"]] if support.LONG else [])):
            yield [BUILD / "tools/lg-run", *mode, *options, ACTORS]

    def assert_lines(self, reports: List[Report], holders: List[int]) -> None:
        for report in reports:
            for actor in holders:
                taken = [own_lines(hold)[:1] for hold in report.threads[actor]["holds"]]
                self.assertEqual(taken, [[line_of("take")]])

    def test_cycle_of_every_type(self) -> None:
        kinds = "mutex,rwlock,spinlock,adaptive,rw,mutex+robust"
        scripts = ["w0 | W1", "r1 | W2", "w2 | W3", "w3 | W4", "r4 | W5", "w5 | J6", "| W0"]
        waits = {actor: (actor + 1) % 7 for actor in range(7)}
        for program in self.modes():
            with self.subTest(program):
                play = self.play(kinds, *scripts, program=program)
                reports = self.check(play, [("cycle", list(range(7)))], dict(waits))
                self.assert_lines(reports, list(range(6)))
                self.assertEqual(reports[1].threads[1]["holds"][0]["call"], "pthread_rwlock_rdlock")

    def test_each_cause(self) -> None:
        kinds = "mutex,mutex,rwlock,rwlock+writers,mutex,mutex+inherit"
        scripts = ["w0 k1 u0 | W1", "r2 | W2", "r3 | a3 R3", "| W3", "w4 | X", "| a4 W4", "w5 | W5"]
        causes = [("copy", [0]), ("cycle", [2, 3]), ("holder-exited", [5])]
        causes += [("self", [1]), ("self", [6])]
        for program in self.modes():
            with self.subTest(program):
                play = self.play(kinds, *scripts, "| P", program=program)
                reports = self.check(play, causes, {0: None, 1: 1, 2: 3, 3: 2, 5: 4, 6: 6})
                self.assert_lines(reports, [1, 2, 4, 6])

    def test_holder_did_not_survive_a_fork(self) -> None:
        for program in self.modes():
            with self.subTest(program):
                play = self.play("mutex", "a1 f W0", "w0 P", program=program)
                self.assert_lines(self.check(play, [("holder-lost-in-fork", [0])], {0: 1}), [1])

    def test_child_overwrites_a_lock_that_it_reads(self) -> None:
        scripts = ["r1 f k1 n1 a1 W1", "-r1 P"]
        play = self.play("rwlock,rwlock", *scripts, program=next(self.modes()))
        support.wait_until(lambda: 0 in support.waiters(report_on(play))[1], "it waits")
        self.assertEqual(report_on(play).causes, [])

    def test_condition_whose_mutex_will_never_be_free(self) -> None:
        play = self.play("mutex", "a1 w0 J1", "w0 C0", program=next(self.modes()))
        self.assert_lines(self.check(play, [("cycle", [0, 1])], {0: 1, 1: 0}), [0])

    def test_whole_stacks(self) -> None:
        play = self.play("mutex", "w0 W0", program=next(self.modes("--whole-stacks")))
        for report in self.check(play, [("self", [0])], {0: 0}):
            self.assertEqual(report.threads[0]["holds"][0]["stack"][-1]["function"], "main")

    def test_lg_run_as_the_parent(self) -> None:
        play = self.play("mutex", "w0 W0", program=next(self.modes("--error-exitcode", "9")))
        self.assertNotEqual(play.pid, play.process.pid)
        support.wait_until(lambda: report_on(play).status == 1, "the wait is on record")
        report = report_on(play, str(play.process.pid))
        self.assertEqual(report.causes, [("self", [0])])
        self.assertIn(f"its child {play.pid}", report.warnings[0])

    def test_twins(self) -> None:
        """A long read, a deadline in a cycle, and a condition."""
        scripts = ["r0 | P", "| W0", "w1 | W2", "w2 | T1", "| w3 C3"]
        for program in self.modes():
            with self.subTest(program):
                play = self.play("rwlock,mutex,mutex,mutex", *scripts, program=program)
                self.assert_lines(self.check(play, [], {1: 0, 2: 3, 3: 2}), [0, 2, 3])

    def test_hand_off(self) -> None:
        for program in self.modes("--allow-handoff"):
            with self.subTest(program):
                self.check(self.play("mutex", "P", "w0 W0", program=program), [], {1: 1})

    def test_busy_processes(self) -> None:
        for program in self.modes():
            self.check_busy("mutex,rwlock", program)


if __name__ == "__main__":
    support.main()
