#!/usr/bin/env python3
"""What worked with version 0.1 still works: its clients, options, suppressions and JSON.

Run this from the build tree. Later versions may add to all of these.
"""

import json
import os
import re
import shlex
import signal
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
RELEASED = HERE / "0.1"
LIBRARY = Path("lib/.libs").resolve()
LG_RUN, LG_STRESS = Path("tools/lg-run").resolve(), Path("tools/lg-stress").resolve()
ALGORITHMS = (RELEASED / "algorithms.txt").read_text().splitlines()
FOLDER = tempfile.TemporaryDirectory()
WORK = Path(FOLDER.name)

# A type stands for any value of it, and a list of one for a list of such.
TEXT = (str, type(None))
FRAME = {
    "function": TEXT, "file": TEXT, "line": (int, type(None)), "address": str, "module": str,
    "offset": str, "inlined": bool,
}  # fmt: skip
THREAD = {"id": int, "name": "buggy", "exited": False}
LOCK = {
    "type": "mutex", "symbol": TEXT, "mode": None, "address": str, "module": str, "offset": str,
}  # fmt: skip
MISUSE = {
    "type": "misuse", "call": "pthread_mutex_unlock", "pid": int, "lock": LOCK, "thread": THREAD,
    "stack": [FRAME],
}  # fmt: skip
SITE = {"count": 1, "call": "pthread_mutex_unlock", "frame": FRAME}
SUMMARY = {"type": "summary", "count": 1, "suppressed": 0, "sites": [SITE]}
STRESS_RESULT = {
    "algorithm": "rw", "threads": 2, "verdict": "ok", "seconds": float, "acquisitions": int,
    "reads": int, "throughput": float, "fairness": float, "worst_wait_ns": int, "violations": 0,
    "misuses_injected": int, "misuses_refused": int,
    "misuses": {"free": {"injected": int, "refused": int}},
    "findings": dict.fromkeys(
        "two_inside lost_update misuse_accepted misuse_unreported release_refused call_failed"
        " stuck_acquiring stuck_releasing signal exit_status".split(), 0),
}  # fmt: skip
STRESS = {
    "version": str, "seed": 7, "duration": 0.01, "inside": 1, "outside": 2, "read_share": 3,
    "try_share": 4, "misuse_share": 5, "unguarded": False, "handoff": False, "spin": False,
    "owner_checked": True, "results": [STRESS_RESULT], "failed": 0, "ok": True,
}  # fmt: skip


def run(*command: str | Path, **settings: str) -> "subprocess.CompletedProcess[str]":
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("LOCKGUARD_")}
    environment = {**inherited, "LD_LIBRARY_PATH": str(LIBRARY), **settings}
    return subprocess.run(
        command, cwd=WORK, env=environment, capture_output=True, text=True, timeout=120, check=False
    )


def build(source: Path, *flags: str) -> Path:
    compiler, usual = ("CXX", "CXXFLAGS") if source.suffix == ".cc" else ("CC", "CFLAGS")
    words = [os.environ.get(compiler, "c++" if compiler == "CXX" else "cc")]
    words += [os.environ.get(usual, ""), os.environ.get("LDFLAGS", "")]
    program = WORK / source.stem
    command = [*shlex.split(" ".join(words)), "-g", "-pthread", str(source), "-o", str(program)]
    subprocess.run([*command, *flags], check=True)
    return program


class Case(unittest.TestCase):
    def check_shape(self, value: Any, shape: Any, where: str = "") -> None:
        if isinstance(shape, dict):
            for name, part in shape.items():
                self.assertIn(name, value, where)
                self.check_shape(value[name], part, f"{where}.{name}")
        elif isinstance(shape, list):
            self.assertTrue(value, where)
            for item in value:
                self.check_shape(item, shape[0], where)
        elif isinstance(shape, (type, tuple)):
            self.assertIsInstance(value, shape, where)
        else:
            self.assertEqual(value, shape, where)


class Library(Case):
    FLAGS = (f"-I{RELEASED}", f"-L{LIBRARY}", "-llockguard")

    def test_c_client(self) -> None:
        client = build(HERE / "client.c", *self.FLAGS)
        result = run(client)
        self.assertEqual((result.returncode, result.stderr), (0, ""), result.stdout)
        self.assertEqual(set(ALGORITHMS) - set(result.stdout.splitlines()), set())

        # So a program that was linked with the old library finds its soname and symbols too.
        needs = run("readelf", "--wide", "--dynamic", "--dyn-syms", client).stdout
        self.assertIn("[liblockguard.so.0]", needs)
        header = (RELEASED / "lockguard.h").read_text()
        self.assertEqual(
            set(re.findall(r" (lg_\w+?)(?:_time64)?@LOCKGUARD_0\.1 ", needs)),
            set(re.findall(r"^LG_PUBLIC [^(]*\b(lg_\w+)\(", header, re.M)),
        )

    def test_cxx_client_and_the_variables(self) -> None:
        client = build(HERE.parent / "package/client.cc", *self.FLAGS)
        result = run(client, LOCKGUARD_ALGORITHM="C_TKT_MCS", LOCKGUARD_TOPOLOGY="2x2")
        self.assertEqual(result.stdout, "refused\n")
        self.assertRegex(result.stderr, r"^lockguard: refused lg_release by thread .* c-tkt-mcs ")
        self.assertEqual(run(client, LOCKGUARD_CHECK="0").stdout, "handed off\n")
        self.assertEqual(run(client, LOCKGUARD_ON_MISUSE="quiet").stderr, "")
        self.assertEqual(run(client, LOCKGUARD_ON_MISUSE="abort").returncode, -signal.SIGABRT)

    def test_lg_stress(self) -> None:
        options = "--algorithm rw --threads 2 --duration 0.01 --misuse free --inside 1 --outside 2"
        options += " --read-share 3 --try-share 4 --misuse-share 5 --seed 7 --json"
        self.check_shape(json.loads(run(LG_STRESS, *options.split()).stdout), STRESS)


@unittest.skipUnless(LG_RUN.exists(), "lg-run is not built for this target")
class Run(Case):
    FREE, HELD = ["./buggy"], ["./buggy", "held"]

    @classmethod
    def setUpClass(cls) -> None:
        build(HERE / "buggy.c")

    def check(self, arguments: list[str], status: int, said: str, is_reported: bool) -> None:
        with self.subTest(" ".join(arguments)):
            result = run(LG_RUN, "--error-exitcode", "9", *arguments)
            self.assertEqual((result.returncode, result.stdout.strip()), (status, said))
            self.assertEqual("pthread_mutex_unlock" in result.stderr, is_reported, result.stderr)

    def test_options(self) -> None:
        self.check(self.HELD, 9, "refused", True)
        self.check(["--error-exitcode", "0", "--", *self.FREE], 0, "refused", True)
        self.check(["--allow-handoff", *self.HELD], 9, "unlocked", True)
        self.check(["--allow-handoff", *self.FREE], 9, "refused", True)
        self.check(["--algorithm", "mcs", *self.HELD], 9, "refused", True)
        self.check(["--on-misuse", "log", *self.FREE], 9, "refused", True)
        self.check(["--on-misuse=quiet", *self.FREE], 9, "refused", False)
        self.check(["--on-misuse", "abort", *self.FREE], -signal.SIGABRT, "", True)
        self.check(["--log-file", "text.log", *self.FREE], 9, "refused", False)
        self.assertIn("refused pthread_mutex_unlock", (WORK / "text.log").read_text())
        self.check(["--no-such-option", *self.FREE], 2, "", False)
        self.check(["./no-such-program"], 127, "", False)

    def test_options_that_only_print(self) -> None:
        unbounded = {line.split()[0] for line in ALGORITHMS if line.endswith(" 0")}
        self.assertEqual(unbounded - set(run(LG_RUN, "--list-algorithms").stdout.split()), set())
        self.assertRegex(run(LG_RUN, "--version").stdout, r"^lg-run \(lockguard\) \d+\.\d+\.\d+\n")
        self.assertIn("Usage: lg-run", run(LG_RUN, "--help").stdout)

    def test_variables(self) -> None:
        for name, value in (("LOCKGUARD_CHECK", "0"), ("LOCKGUARD_RUN_ALLOW_HANDOFF", "1")):
            self.assertEqual(run(LG_RUN, *self.HELD, **{name: value}).stdout, "unlocked\n")
        self.assertEqual(run(LG_RUN, *self.HELD, LOCKGUARD_ON_MISUSE="quiet").stderr, "")

    def test_suppressions(self) -> None:
        cases = [
            ("silence library bug?y\n", 0, "refused"),
            ("allow library */buggy # handed over on purpose", 0, "unlocked"),
            ("\ufeff# a\r\n\r\nsilence library *\r\n\tallow  library [ab]*y\r\n", 0, "unlocked"),
            ("silence function Cache::evict(int, char)\nallow library libq.so*\n", 9, "refused"),
            ("ignore library buggy\n", 2, ""),
        ]
        if "#define HAVE_LIBDW" in Path("config.h").read_text():
            cases += [("silence function withdraw\n", 0, "refused")]
            cases += [("allow function with*\n", 0, "unlocked")]
        (WORK / "empty.supp").write_text("")
        for number, (rules, status, said) in enumerate(cases):
            (WORK / f"{number}.supp").write_bytes(rules.encode())
            options = ["--suppressions", f"{number}.supp", "--suppressions", "empty.supp"]
            self.check([*options, *self.HELD], status, said, status == 9)

    def test_json(self) -> None:
        free = {"kind": "free-lock", "action": "refused", "holder": None, "hint": None}
        held = {"kind": "other-holder", "holder": THREAD}
        for arguments, facts in (
            (self.FREE, free),
            (self.HELD, {**held, "action": "refused", "hint": "--allow-handoff"}),
            (["--allow-handoff", *self.HELD], {**held, "action": "allowed", "hint": TEXT}),
        ):
            with self.subTest(" ".join(arguments)):
                said = run(LG_RUN, "--json", "--error-exitcode", "9", *arguments).stderr
                objects = [json.loads(line) for line in said.splitlines()]
                self.check_shape(objects[0], {**MISUSE, **facts})
                self.check_shape(objects[-1], SUMMARY)
                self.assertRegex(objects[0]["lock"]["address"], "^0x[0-9a-f]+$")


if __name__ == "__main__":
    with FOLDER:
        unittest.main()
