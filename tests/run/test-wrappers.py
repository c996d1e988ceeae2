#!/usr/bin/env python3
"""For every kind of lock: a refusal hangs no program, and a report names the true cause."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import Dict, Iterator, List, NamedTuple, Sequence

sys.dont_write_bytecode = True
import run_support as support
from run_support import CHECK_LIBRARY, LG_RUN, PROGRAMS, environment, modes, objects, run

PROGRAM = PROGRAMS / "kinds"
MUTEXES = ["mutex", "adaptive", "c11"]
SLEEPING = [*MUTEXES, "write", "read"]
KINDS = [*SLEEPING, "spin"]
SHAREABLE = ["mutex", "write", "read", "spin"]
MODES = modes(["adaptive", "mcs"])
CHECK_ONLY: List[List[str]] = [[]]
EXITED, WAITS = "has exited", "is the thread that waits"


class Run(NamedTuple):
    scenario: str
    kind: str
    mode: List[str]

    def command(self, options: Sequence[str]) -> List[support.Word]:
        return [LG_RUN, *options, *self.mode, PROGRAM, self.scenario, self.kind]


def runs(scenario: str, kinds: Sequence[str], among: List[List[str]]) -> List[Run]:
    """An algorithm replaces mutexes only, and --fast rwlocks too."""
    return [
        Run(scenario, kind, mode)
        for mode in among
        for kind in kinds
        if not mode or kind in ("mutex", "c11") or (mode == ["--fast"] and kind != "spin")
    ]


class Case(support.Case):
    def each(
        self,
        scenario: str,
        kinds: Sequence[str],
        options: Sequence[str] = (),
        among: List[List[str]] = MODES,
    ) -> Iterator["support.Result[str]"]:
        """Runs them side by side, as they mostly sleep. Each must succeed."""
        with ThreadPoolExecutor(12) as pool:
            commands = [each.command(options) for each in runs(scenario, kinds, among)]
            for result in pool.map(lambda command: run(*command), commands):
                self.assertEqual(result.returncode, 0, result)
                yield result

    def reports(self, scenario: str, kinds: Sequence[str]) -> Iterator[List[support.Json]]:
        return (objects(each.stderr, "misuse") for each in self.each(scenario, kinds, ["--json"]))

    def silent(self, scenario: str, kinds: Sequence[str], among: List[List[str]] = MODES) -> None:
        for result in self.each(scenario, kinds, among=among):
            self.assertEqual(result.stderr, "", result.args)


class Remembered(Case):
    def takes_effect(self, scenario: str, kinds: Sequence[str], fate: str) -> None:
        for result in self.each(scenario, kinds):
            self.assertRegex(result.stderr, r"(?m)^lg-run: refused ", result.args)
            self.assertIn(f"now takes effect, as its holder {fate}", result.stderr, result.args)

    def test_holder_is_the_waiter(self) -> None:
        self.takes_effect("holder_waits", KINDS, WAITS)
        # A writer's second lock fails at once.
        self.takes_effect("holder_waits_already", [*MUTEXES, "read", "spin"], WAITS)

    def test_holder_has_exited(self) -> None:
        for scenario in ("holder_exited", "holder_exits_later", "first_thread_exited"):
            self.takes_effect(scenario, KINDS, EXITED)
        self.takes_effect("many_locks", ["mutex", "read"], EXITED)

    def test_waiter_releases_a_lock_whose_release_waits_for_it(self) -> None:
        hemlock = ["--algorithm", "hemlock"]
        # With any allow rule, every lock is one that may be handed over.
        rules = str(self.write("rules", b"allow function matches_nothing\n"))
        among = [hemlock, [*hemlock, "--suppressions", rules]]
        for result in self.each("holder_exits_later", ["mutex"], among=among):
            self.assertIn(f"now takes effect, as its holder {EXITED}", result.stderr)

    def test_holder_was_lost_in_a_fork(self) -> None:
        self.takes_effect("holder_lost_in_fork", KINDS, "did not survive the fork")

    def test_holder_waits_for_the_waiter(self) -> None:
        self.takes_effect("holder_waits_for_waiter", KINDS, "waits for")

    def test_other_forms_of_waiting(self) -> None:
        self.takes_effect("timed_waiter", SLEEPING, EXITED)
        self.takes_effect("polling_waiter", KINDS, EXITED)
        self.takes_effect("woken_after_exit", ["mutex"], EXITED)
        self.takes_effect("woken_before_exit", ["mutex"], EXITED)

    def test_lock_that_nobody_holds(self) -> None:
        self.takes_effect("unlock_as_init", ["spin"], "")

    def test_between_processes(self) -> None:
        self.takes_effect("gate_between_processes", ["mutex"], WAITS)

    def test_without_lg_run(self) -> None:
        for library in (CHECK_LIBRARY, support.REPLACE_LIBRARY):
            for kind in KINDS:
                result = run(PROGRAM, "holder_waits", kind, env=environment(LD_PRELOAD=library))
                self.assertEqual(result.returncode, 0, result)
                self.assertIn("now takes effect", result.stderr)

    def test_living_holder_keeps_its_lock(self) -> None:
        def notice(each: Run) -> support.Json:
            command, pipe = each.command(["--json"]), subprocess.PIPE
            deadline = ["timeout", "-sKILL", str(support.DEADLINE)]
            with subprocess.Popen([*deadline, *command], stdin=pipe, stderr=pipe) as process:
                assert process.stdin and process.stderr
                refusal, found = (json.loads(process.stderr.readline()) for _ in range(2))
                process.stdin.close()
                self.assertNotIn(b"took-effect", process.stderr.read())
                self.assertEqual(process.wait(), 0, each)
            self.assertEqual(found["earlier"]["stack"], refusal["stack"])
            return dict(found)

        with ThreadPoolExecutor(12) as pool:
            for found in pool.map(notice, runs("holder_lives", KINDS, MODES)):
                self.assertEqual(found["kind"], "long-wait")
                self.assertIn("--allow-handoff", found["hint"])

    def test_no_effect_without_cause(self) -> None:
        for scenario in ("holder_lives_in_child", "refusal_ends_with_its_hold"):
            for result in self.each(scenario, KINDS):
                self.assertNotIn("takes effect", result.stderr)
        self.takes_effect("one_refusal_ends_one_read_hold", ["read"], EXITED)

    def test_correct_waits(self) -> None:
        self.silent("correct_long_wait", KINDS)
        self.silent("correct_writer_keeps_its_place", ["write"])


class Causes(Case):
    def kinds_reported(self, scenario: str, kinds: Sequence[str], expected: Dict[str, int]) -> None:
        for reports in self.reports(scenario, kinds):
            found = [f"{report['action']} {report['kind']}" for report in reports]
            self.assertEqual({each: found.count(each) for each in found}, expected, reports)
            self.assertEqual([report["holder"] for report in reports], [None] * len(reports))
            self.assertNotIn("allow-handoff", json.dumps(reports))

    def test_overwritten(self) -> None:
        self.kinds_reported("overwritten_while_held", KINDS, {"refused overwritten": 1})

    def test_not_initialised(self) -> None:
        expected = {"failed not-initialised": 3, "refused not-initialised": 1}
        self.kinds_reported("never_initialised", SLEEPING, expected)

    def test_destroyed(self) -> None:
        expected = {"failed destroyed": 2, "refused destroyed": 1}
        self.kinds_reported("used_after_destroy", ["mutex"], expected)

    def test_ordinary_failures(self) -> None:
        self.silent("correct_failures", ["mutex"])

    def test_failed_acquire_is_named(self) -> None:
        for scenario in ("write_lock_twice", "errorcheck_twice"):
            for (report,) in self.reports(scenario, ["mutex"]):
                self.assertEqual(report["earlier"]["error"], "EDEADLK")
                if support.has_libdw():
                    lines = [report["earlier"]["stack"][0]["line"]]
                    self.assertEqual(lines, support.marked_lines("misnamed.c", scenario))
        for (report,) in self.reports("try_ignored", KINDS):
            self.assertEqual(report["earlier"]["error"], "EBUSY")
        for (report,) in self.reports("try_long_ago", KINDS):
            self.assertIsNone(report["earlier"])


class Results(Case):
    def test_hidden_errors(self) -> None:
        for scenario, kinds in [
            ("unlock_result_checked", KINDS),
            ("wait_result_checked", ["mutex"]),
            ("strict_result_checked", ["mutex"]),
        ]:
            for result in self.each(scenario, kinds, ["--hide-errors"]):
                self.assertIn("lg-run: refused", result.stderr)

    def test_option_is_named_where_it_helps(self) -> None:
        for kind in KINDS:
            result = run(LG_RUN, PROGRAM, "unlock_result_checked", kind)
            self.assertEqual(result.returncode, 1)
            self.assertIn("use --hide-errors", result.stderr)
        for result in self.each("strict_result_checked", ["mutex"]):
            self.assertNotIn("--hide-errors", result.stderr)

    def test_refused_wait_sleeps(self) -> None:
        for options in ([], ["--hide-errors"]):
            for result in self.each("sleep_loops", ["mutex"], options):
                self.assertLessEqual(int(result.stdout), 21)


class Processes(Case):
    def test_hold_in_shared_memory_is_not_inherited(self) -> None:
        for scenario in ("child_unlocks_parents_hold", "other_program_unlocks"):
            for (report,) in self.reports(scenario, SHAREABLE):
                self.assertEqual(report["kind"], "other-holder")

    def test_fork(self) -> None:
        self.silent("correct_child_unlocks_its_copy", SHAREABLE)
        self.silent("correct_child_leaves_lock_alone", KINDS, modes(["ticket", "mcs", "clh"]))

    def test_exec(self) -> None:
        self.silent("correct_exec", SHAREABLE)
        self.silent("correct_exec_by_thread", SHAREABLE)

    def test_sandbox(self) -> None:
        self.silent("correct_in_sandbox", KINDS, CHECK_ONLY)
        for kind in KINDS:
            # With a log file there is no spare descriptor to close after the fork.
            preloaded = environment(LD_PRELOAD=CHECK_LIBRARY, LOCKGUARD_RUN_LOG_FILE="/dev/stderr")
            self.assert_silent(run(PROGRAM, "correct_in_sandbox", kind, env=preloaded))

    def test_no_memory(self) -> None:
        self.silent("correct_without_memory", KINDS)

    def test_asynchronous_cancellation(self) -> None:
        self.silent("correct_asynchronous_cancel", MUTEXES, [[], ["--algorithm", "adaptive"]])

    def test_exit_handlers(self) -> None:
        self.silent("correct_exit_handler", KINDS)

    def test_options_apply_before_environ_is_set(self) -> None:
        for result in self.each("handoff_from_preinit", ["mutex"], ["--json", "--allow-handoff"]):
            self.assertEqual(objects(result.stderr, "misuse")[0]["action"], "allowed")


support.main()
