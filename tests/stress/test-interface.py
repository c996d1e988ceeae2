#!/usr/bin/env -S python3 -B
"""The command line, the environment, the output, the manual and the completion of lg-stress."""

import json
import os
import pty
import re
import subprocess
import unittest
from pathlib import Path
from typing import List

from stress_support import KINDS, READ_KINDS, STRESS, StressTest, algorithms, environment, run

SOURCE = Path(__file__).resolve().parents[2]

USAGE_ERRORS = {
    "--algorithm nonesuch": 'unknown algorithm "nonesuch"',
    "--algorithm tas,": 'unknown algorithm ""',
    "--algorithm \x1b[2J": r'unknown algorithm "\u001b[2J"',
    "--misuse triple": 'unknown misuse "triple"',
    "--threads 0": '--threads takes a whole number from 1 to 4096, not "0"',
    "--threads -1": "--threads takes",
    "--threads 2.5": "--threads takes",
    "--threads 4294967298": "--threads takes",
    "--threads": "--threads",
    "--duration 0": "--duration takes",
    "--duration nan": "--duration takes",
    "--duration inf": "--duration takes",
    "--duration 1s": "--duration takes",
    "--duration=": "--duration takes",
    "--seed 18446744073709551616": "--seed takes",
    "--inside x": "--inside takes",
    "--read-share 101": "--read-share takes",
    "--read-share 50 -a mcs": "--read-share needs an algorithm with read holds",
    "-m read-double -a mcs": "needs read holds, which mcs does not have",
    "-m other -t 1": "--misuse other needs at least 2 threads",
    "-m other --handoff": "which --handoff turns off",
    "--handoff --unguarded": "--handoff is a feature of the library",
    "--frobnicate": "--frobnicate",
    "ticket": 'unexpected argument "ticket"',
}


def long_options() -> List[str]:
    return re.findall(r"^  ....(--[a-z-]+)", run("--help").stdout, re.MULTILINE)


class CommandLine(StressTest):
    def test_usage_errors_name_the_cause(self) -> None:
        for arguments, cause in USAGE_ERRORS.items():
            with self.subTest(arguments):
                done = run(arguments)
                self.assertEqual((done.returncode, done.stdout), (2, ""))
                self.assertIn(cause, done.stderr)

    def test_unknown_names_list_the_valid_ones(self) -> None:
        self.assertLessEqual(set(algorithms()), set(run("-a x").stderr.split()))
        self.assertLessEqual(KINDS | READ_KINDS, set(run("-m x").stderr.split()))

    def test_list_and_version(self) -> None:
        names = [line.split()[0] for line in run("--list").stdout.splitlines()]
        self.assertEqual(names, list(algorithms()))
        self.assertRegex(run("--version").stdout, r"^lg-stress \(lockguard\) \d+\.\d+\.\d+\n$")

    def test_names_are_forgiving(self) -> None:
        report = self.report(0, "-a MCS_K42,tas,Tas -m Wrong_Lock -d .001 -s 18446744073709551615")
        self.assertEqual([result["algorithm"] for result in report["results"]], ["mcs-k42", "tas"])
        self.assertEqual(list(report["results"][0]["misuses"]), ["wrong-lock"])
        self.assertEqual(report["seed"], 2**64 - 1)

    def test_all_means_all_that_is_possible(self) -> None:
        results = self.report(0, "-m read-of-write -d 0.001")["results"]
        shared = [name for name, algorithm in algorithms().items() if algorithm["shared"]]
        self.assertEqual([result["algorithm"] for result in results], shared)
        alone = self.report(0, "-a tas -t 1 -d 0.001")["results"][0]
        self.assertEqual(set(alone["misuses"]), {"free", "double", "wrong-lock"})

    def test_read_share(self) -> None:
        for share in 0, 100:
            result = self.report(0, f"-a rw -m none -d 0.01 --read-share {share}")["results"][0]
            rounds = result["acquisitions"] - 1  # a write hold opens every trial
            self.assertEqual(result["reads"] * 100, rounds * share)

    def test_misuse_setting_does_not_apply(self) -> None:
        for setting in "abort", "quiet":
            report = self.report(0, "-a adaptive -d 0.01", LOCKGUARD_ON_MISUSE=setting)
            self.assertGreater(report["results"][0]["misuses_refused"], 0)

    def test_a_bad_setting_is_named_once(self) -> None:
        done = run("-a tas,hmcs -d 0.001", LOCKGUARD_CHECK="maybe")
        self.assertEqual((done.returncode, done.stderr.count("LOCKGUARD_CHECK")), (0, 1))

    def test_check_off_does_not_apply_to_the_originals(self) -> None:
        self.report(1, "-a tas -u -d 0.001", LOCKGUARD_CHECK="0")

    def test_check_off_is_said(self) -> None:
        self.assertIn("owner check off", run("-a tas -d 0.001", LOCKGUARD_CHECK="0").stdout)
        done = run("-m other", LOCKGUARD_CHECK="0")
        self.assertEqual(done.returncode, 2)
        self.assertIn("LOCKGUARD_CHECK", done.stderr)


class Output(StressTest):
    def test_table(self) -> None:
        done = run("-a ticket,peterson -d 0.01")
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        self.assertRegex(done.stdout, r"(?m)^ticket +8 .* (\d+) +\1 +0 ok$")
        self.assertRegex(done.stdout, r"(?m)^peterson +2 .* ok$")
        self.assertTrue(done.stdout.endswith("2 of 2 locks held.\n"))

    def test_progress_goes_to_a_terminal_and_is_erased(self) -> None:
        screen, terminal = pty.openpty()
        command = [STRESS, "-a", "tas", "-d", "0.2", "--json"]
        with subprocess.Popen(
            command, env=environment(TERM="xterm"), stdout=subprocess.PIPE, stderr=terminal
        ) as stress:
            output = stress.communicate(timeout=600)[0]
        os.write(terminal, b"$")
        shown = b""
        while not shown.endswith(b"$"):
            shown += os.read(screen, 65536)
        os.close(screen)
        os.close(terminal)
        self.assertIn(b"[1/1] tas: ", shown)
        self.assertTrue(shown.endswith(b"\r\x1b[K$"))
        self.assertTrue(json.loads(output)["ok"])

    def test_lost_output_is_an_error(self) -> None:
        with open("/dev/full", "wb") as full:
            done = subprocess.run(
                [STRESS, "--list"], stdout=full, stderr=subprocess.PIPE, timeout=600, check=False
            )
        self.assertEqual(done.returncode, 2)
        self.assertIn(b"cannot write the output", done.stderr)


class Companions(StressTest):
    def test_the_manual_names_everything(self) -> None:
        manual = (SOURCE / "man/lg-stress.1").read_text().replace("\\-", "-")
        result = self.report(0, "-a rw -d 0.001")["results"][0]
        self.assertIn("--read-share", long_options())
        for word in [*long_options(), *result, *result["misuses"], *result["findings"]]:
            self.assertIn(word, manual)

    @staticmethod
    def complete(previous: str, word: str) -> List[str]:
        script = '. "$0"; _lg_stress "$@"; echo "${COMPREPLY[@]}"'
        completion = SOURCE / "tools/stress/lg-stress.bash"
        command = ["bash", "-c", script, str(completion), STRESS, word, previous]
        return subprocess.check_output(command, text=True, timeout=600).split()

    def test_completion(self) -> None:
        self.assertEqual(self.complete("lg-stress", "--"), long_options())
        self.assertEqual(self.complete("--algorithm", "tas,tic"), ["tas,ticket"])
        self.assertEqual(set(self.complete("-m", "")), KINDS | READ_KINDS | {"all", "none"})
        self.assertEqual(self.complete("--threads", ""), [])


if __name__ == "__main__":
    unittest.main()
