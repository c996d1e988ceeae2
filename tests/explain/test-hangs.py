#!/usr/bin/env python3
"""Each kind of hang on glibc's locks, live and from a core, beside a twin that does not hang."""

import random
import sys
from typing import Dict, List, Optional, Set

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import line_of, own_lines, report_on

MUTEXES = ["mutex", "mutex+adaptive", "mutex+recursive", "mutex+errorcheck", "mutex+robust"]
MUTEXES += ["mutex+inherit", "mutex+inherit+robust", "mutex+shared"]


class Hangs(support.Case):
    def test_own_mutex(self) -> None:
        for kind in ("mutex", "mutex+inherit", "mutex+robust"):
            with self.subTest(kind):
                for report in self.check(self.play(kind, "w0 W0"), [("self", [0])], {0: 0}):
                    thread = report.threads[0]
                    self.assertEqual(thread["call"], "pthread_mutex_lock")
                    self.assertEqual(thread["stack"][0]["function"], "block")
                    self.assertEqual(thread["stack"][-1]["function"], "main")
                    self.assertEqual([each["lock"] for each in thread["holds"]], [thread["lock"]])
                    self.assertEqual(thread["lock"]["symbol"], "locks")

    def test_own_mutex_in_a_signal_handler(self) -> None:
        for report in self.check(self.play("mutex", "w0 H0"), [("self", [0])], {0: 0}):
            functions = [each["function"] for each in report.threads[0]["stack"]]
            self.assertEqual(functions[:2] + functions[-1:], ["block", "block_in_handler", "main"])

    def test_cycle_over_each_kind(self) -> None:
        for kind in [*MUTEXES, "rwlock", "rwlock+writers", "rwlock+shared"]:
            with self.subTest(kind):
                play = self.play(f"{kind},mutex", "w0 | W1", "w1 | W0", "| W1")
                self.check(play, [("cycle", [0, 1])], {0: 1, 1: 0, 2: 1})

    def test_cycle_that_the_kernel_refuses(self) -> None:
        play = self.play("mutex+inherit,mutex+inherit", "w0 | W1", "w1 | a0 W0")
        self.check(play, [("cycle", [0, 1])], {0: 1, 1: 0})

    def test_mixed_cycle_while_others_run(self) -> None:
        scripts = ["| L1", "w1 | R2", "w2 | J3", "| W3", "w3 | W1", "| P"]
        play = self.play("mutex,mutex,rwlock,rwlock", *scripts)
        for report in self.check(play, [("cycle", [1, 2, 3, 4])], {1: 2, 2: 3, 3: 4, 4: 1}):
            modes = [report.threads[actor]["lock"]["mode"] for actor in (1, 3, 4)]
            self.assertEqual(modes, ["read", "write", None])

    def test_join_of_the_main_thread(self) -> None:
        self.check(self.play("mutex", "| W0", "w0 | J0"), [("cycle", [0, 1])], {0: 1, 1: 0})

    def test_condition_that_cannot_take_its_mutex_back(self) -> None:
        play = self.play("mutex", "a1 w0 b J1", "w0 C0")
        play.wait_for_futex(1, expected=2)
        for report in self.check(play, [("cycle", [0, 1])], {0: 1, 1: 0}):
            self.assertEqual(report.threads[1]["call"], "pthread_cond_wait")

    def test_holder_has_exited(self) -> None:
        for kind in ("mutex", "mutex+recursive", "mutex+inherit", "rwlock"):
            with self.subTest(kind):
                play = self.play(kind, "a1 W0", "w0 X", "a1 W0", "J0")
                for report in self.check(play, [("holder-exited", [0, 2])], {0: 1, 2: 1, 3: 0}):
                    self.assertTrue(report.threads[1]["thread"]["exited"])

    def test_main_thread_has_exited(self) -> None:
        play = self.play("mutex", "w0 X", "a0 W0")
        self.assertEqual(report_on(play).causes, [("holder-exited", [1])])
        # gdb attaches to another thread, and writes its flags, which say that it was forked.
        report = report_on(play, play.core())
        self.assertEqual((report.status, report.waits), (1, {1: 0}))

    def test_holder_did_not_survive_a_fork(self) -> None:
        play = self.play("mutex", "a1 f W0", "w0 P")
        self.check(play, [("holder-lost-in-fork", [0])], {0: 1})

    def test_readers_are_not_known_but_all_wait(self) -> None:
        self.check(self.play("rwlock", "r0 W0"), [("all-wait", [0])], {0: None})
        play = self.play("rwlock+writers", "r0 | a1 R0", "| W0")
        self.check(play, [("all-wait", [1])], {0: 1, 1: None})

    def test_lock_inside_glibc(self) -> None:
        play = self.play("mutex", "l | J1", "| F")
        for report in (report_on(play), report_on(play, play.core())):
            self.assertEqual((report.causes, report.waits), ([("all-wait", [1])], {0: 1, 1: None}))
        report = report_on(self.play("mutex", "l | P", "| F"))
        self.assertEqual((report.status, report.waits), (0, {1: None}))

    def test_two_hangs(self) -> None:
        play = self.play("mutex,mutex,mutex", "w0 | W0", "w1 | W2", "w2 | W1")
        self.check(play, [("cycle", [1, 2]), ("self", [0])], {0: 0, 1: 2, 2: 1})


class Twins(support.Case):
    def test_long_hold(self) -> None:
        for kind in ("mutex", "mutex+inherit", "rwlock"):
            with self.subTest(kind):
                play = self.play(kind, "w0 | P", "| W0", "| J1")
                for report in self.check(play, [], {1: 0, 2: 1}):
                    self.assertEqual(own_lines(report.threads[0])[0], line_of("rest"))

    def test_timed_wait_gets_out_of_a_cycle(self) -> None:
        for kind in ("mutex", "rwlock"):
            with self.subTest(kind):
                play = self.play(f"{kind},mutex", "w0 | W1", "w1 | T0")
                for report in self.check(play, [], {0: 1, 1: 0}):
                    self.assertEqual([report.threads[i]["timed"] for i in (0, 1)], [False, True])

    def test_robust_mutex_outlives_its_holder(self) -> None:
        self.check(self.play("mutex+robust", "a1 P", "w0 X"), [], {})

    def test_other_sleepers_wait_for_no_lock(self) -> None:
        for report in self.check(self.play("mutex", "O0", "O1", "O2", "w0 C0", "P"), [], {}):
            self.assertIn("4 threads sleep on something else", report.warnings[0])

    def test_semaphore_on_the_stack_of_a_holder(self) -> None:
        self.check(self.play("mutex+inherit", "w0 O0"), [], {})

    def test_reader_that_lives_on(self) -> None:
        for report in self.check(self.play("rwlock", "r0 | P", "| W0"), [], {1: None}):
            self.assertIn("who its readers are", report.warnings[0])

    def test_thread_that_forked_still_holds(self) -> None:
        play = self.play("mutex", "w0 f n1 P", "-W0")
        report = report_on(play)
        self.assertEqual((report.status, report.waits), (0, {1: 0}))
        report = report_on(play, play.core())
        self.assertEqual(report.status, 0)
        self.assertIn("held since before a fork", report.warnings[0])

    def test_holder_in_another_process(self) -> None:
        play = self.play("mutex+shared+mapped", "a1 f W0", "w0 P")
        report = report_on(play)
        self.assertEqual((report.status, report.waits), (0, {0: 1}))
        self.assertIn("is not in this process", report.warnings[0])
        play.process.kill()
        play.process.wait()
        self.assertEqual(report_on(play).causes, [("holder-lost-in-fork", [0])])

    def test_busy_processes(self) -> None:
        for kinds in ("mutex,rwlock", "mutex+inherit,mutex+robust"):
            self.check_busy(kinds)


def stuck_in(waits: Dict[int, Optional[int]], timed: Set[int], gone: Set[int]) -> Set[int]:
    def ends(actor: Optional[int], seen: List[int]) -> bool:
        if actor in gone or actor in seen:
            return False
        return actor not in waits or actor in timed or ends(waits[actor], [*seen, actor])

    return {actor for actor in waits if not ends(actor, [])}


class Random(support.Case):
    def test_against_a_model(self) -> None:
        """Thread i holds lock i, and then rests, exits, or waits for another's lock."""
        for seed in range(12):
            with self.subTest(seed):
                dice = random.Random(seed)
                count = dice.randint(2, 7)
                kinds = [dice.choice(["mutex", "mutex+recursive", "rwlock"]) for _ in range(count)]
                steps = ["P"] + [dice.choice("WWWWTPX") for _ in range(1, count)]
                waits: Dict[int, Optional[int]] = {
                    i: dice.choice([j for j in range(count) if j != i])
                    for i, step in enumerate(steps)
                    if step in "WT"
                }
                scripts = [f"w{i} | {step}{waits.get(i, '')}" for i, step in enumerate(steps)]
                timed, gone = ({i for i, s in enumerate(steps) if s == step} for step in "TX")
                report = report_on(self.play(",".join(kinds), *scripts))
                stuck = stuck_in(waits, timed, gone)
                roots = {actor for _, actors in report.causes for actor in actors}
                self.assertEqual((report.waits, report.status), (waits, int(bool(stuck))))
                self.assertLessEqual(roots, stuck)
                self.assertEqual(stuck_in(waits, timed | roots, gone), set())


if __name__ == "__main__":
    support.main()
