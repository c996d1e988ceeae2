#!/usr/bin/env -S python3 -B
"""lg-stress finds each way in which a lock can be wrong, and blames no lock that is right."""

import os
import signal
import subprocess
import time
import unittest
from pathlib import Path
from typing import List

from stress_support import KINDS, READ_KINDS, STRESS, Json, StressTest, environment, run

FAULTY = "tests/stress/lg-stress-faulty"


class FaultyLocks(StressTest):
    def trial(self, fault: str, verdict: str, options: str = "-m all", name: str = "mcs") -> Json:
        arguments = f"-a {name} -t 2 -d 0.02 --try-share 0 {options}"
        report = self.report(int(verdict != "ok"), arguments, FAULTY, STRESS_FAULT=fault)
        result: Json = report["results"][0]
        self.assertEqual(result["verdict"], verdict, result)
        return result

    def assert_finds_only(self, result: Json, *findings: str) -> None:
        found = {name for name, count in result["findings"].items() if count}
        self.assertEqual(found, set(findings), result)

    def test_no_fault(self) -> None:
        self.assert_finds_only(self.trial("", "ok"))

    def test_two_inside(self) -> None:
        result = self.trial("lets-everyone-in", "violation", "-m other")
        self.assert_finds_only(result, "two_inside", "lost_update", "misuse_accepted")

    def test_writer_beside_a_reader(self) -> None:
        result = self.trial("ignores-readers", "violation", "-m read-other", "rw")
        self.assertGreater(result["findings"]["two_inside"], 0)

    def test_each_kind_accepted(self) -> None:
        for kind in sorted(KINDS):
            result = self.trial("accepts-misuse", "violation", f"-m {kind}")
            self.assert_finds_only(result, "misuse_accepted")
            self.assertEqual(result["misuses_refused"], 0)

    def test_misuse_unreported(self) -> None:
        self.assert_finds_only(self.trial("keeps-quiet", "violation"), "misuse_unreported")

    def test_holder_refused(self) -> None:
        self.assert_finds_only(self.trial("refuses-the-holder", "violation"), "release_refused")

    def test_acquire_fails(self) -> None:
        self.assert_finds_only(self.trial("fails-to-acquire", "violation"), "call_failed")

    def test_forgotten_waiter(self) -> None:
        for fault in "forgets-a-sleeper", "forgets-a-spinner":
            result = self.trial(fault, "starved", "-m none")
            self.assertEqual(result["findings"]["stuck_acquiring"], 1)
            self.assertGreaterEqual(result["worst_wait_ns"], 10**9)

    def test_release_that_never_returns(self) -> None:
        self.assert_finds_only(self.trial("hangs", "hang", "-m free"), "stuck_releasing")

    def test_crash(self) -> None:
        self.assertEqual(self.trial("crashes", "crash")["findings"]["signal"], signal.SIGKILL)
        self.trial("exits", "crash")

    def test_trials_go_on_after_a_crash(self) -> None:
        done = run("-a tas,mcs -d 0.01", FAULTY, STRESS_FAULT="crashes")
        self.assertEqual(done.stdout.count("killed by signal 9"), 2)
        self.assertIn("2 of 2 locks FAILED.", done.stdout)

    def test_unfair_is_not_starved(self) -> None:
        self.trial("unfair", "ok", "-m none -d 1.5")


def children_of(parent: int) -> List[int]:
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_bytes().rpartition(b")")[2].split()[1]) == parent:
                children.append(int(stat.parent.name))
        except OSError:
            continue
    return children


class RealLocks(StressTest):
    def test_unguarded_ticket_fails(self) -> None:
        for one_cpu in False, True:
            for options in "-t 8", "-t 2 --misuse all", "-t 64 --misuse double":
                report = self.report(1, f"-a ticket -u -d 0.01 {options}", one_cpu=one_cpu)
                self.assertLess(report["results"][0]["misuses_refused"], 1)

    def test_unguarded_lock_lets_a_second_thread_in(self) -> None:
        report = self.report(1, "-a tas -u -t 2 -d 0.01 -m other", one_cpu=True)
        self.assertGreater(report["results"][0]["findings"]["two_inside"], 0)

    def test_unguarded_locks_hold_when_used_well(self) -> None:
        self.report(0, "-u -m none -t 4 -d 0.01")

    def test_chance_leaves_no_kind_out(self) -> None:
        report = self.report(0, "-a rw -t 2 -d 0.001 --misuse-share 0", one_cpu=True)
        once = {kind: {"injected": 1, "refused": 1} for kind in KINDS | READ_KINDS}
        self.assertEqual(report["results"][0]["misuses"], once)

    def test_a_trial_kept_off_the_cpu_is_not_stuck(self) -> None:
        command = [STRESS, "-a", "ticket", "-t", "64", "-d", "1"]
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE) as stress:
            stopped = False
            while not stopped and stress.poll() is None:
                for child in children_of(stress.pid):
                    stopped = stopped or self.stop_for_a_while(child)
            output = stress.communicate(timeout=600)[0]
        self.assertEqual(stress.returncode, 0, output)
        if not stopped:
            self.skipTest("the trial was over before it could be stopped")

    @staticmethod
    def stop_for_a_while(process: int) -> bool:
        try:
            if len(os.listdir(f"/proc/{process}/task")) < 64:
                return False
            os.kill(process, signal.SIGSTOP)
        except OSError:
            return False
        time.sleep(1.5)  # longer than the watchdog's patience
        os.kill(process, signal.SIGCONT)
        return True


if __name__ == "__main__":
    unittest.main()
