#!/usr/bin/env python3
"""Reports and options hold in namespaces and sandboxes, at odd paths, and before main."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

sys.dont_write_bytecode = True
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "run"))
import run_support as support
from run_support import BUILD, CHECK_LIBRARY, LG_RUN, environment, lg_run, objects, run

CALLERS = BUILD / "tests/reports/callers"
FORBID = BUILD / "tests/reports/forbid"
BUG = (CALLERS, "two_kinds")
STRICT = (LG_RUN, "--json", "--error-exitcode=9")


class Case(support.Case):
    def assert_full_reports(self, result: "support.Result[str]", status: int = 9) -> None:
        self.assertEqual(result.returncode, status, result.stderr)
        self.assert_counts(result.stderr, 2, 2)
        report = objects(result.stderr, "misuse")[1]
        self.assertEqual(report["holder"]["name"], "keeper")
        if support.has_libdw():
            (line,) = support.marked_lines("../reports/callers.c", "my_unlock")
            self.assertEqual(report["stack"][0]["line"], line)

    def need(self, *start: support.Word) -> None:
        if shutil.which(start[0]) is None or run(*start, CALLERS, "correct").returncode != 0:
            self.skipTest(f"cannot run {start}")


class Namespaces(Case):
    def test_outside_and_inside_lg_run(self) -> None:
        for flags in ("-r", "-rn", "-rpf", "-rpf --mount-proc", "-rpfmnuiC --mount-proc"):
            with self.subTest(flags):
                unshare = ("unshare", *flags.split())
                self.need(*unshare)
                self.assert_full_reports(run(*unshare, *STRICT, *BUG))
                self.assert_full_reports(run(*STRICT, *unshare, *BUG))
                self.assert_silent(run(*STRICT, *unshare, CALLERS, "correct"))

    def test_rules_apply_inside(self) -> None:
        unshare = ("unshare", "-rpf", "--mount-proc")
        self.need(*unshare)
        rules = self.write("rules", b"allow library callers\n")
        self.assert_silent(lg_run("--suppressions", rules, *unshare, CALLERS, "handoff"))

    def test_another_user(self) -> None:
        setpriv = ("setpriv", "--reuid=65534")
        self.need(*setpriv)
        self.assert_full_reports(run(*STRICT, *setpriv, *BUG))

    def test_without_proc(self) -> None:
        hide = ("unshare", "-rm", "sh", "-c", 'mount -t tmpfs none /proc && exec "$@"', "sh")
        self.need(*hide)
        for command in ((*hide, *STRICT), (*STRICT, *hide)):
            result = run(*command, *BUG)
            self.assertEqual(result.returncode, 9, result.stderr)
            self.assert_counts(result.stderr, 2, 2)

    def test_path_that_means_another_file_outside(self) -> None:
        decoy = shutil.copy(FORBID, self.folder / "program")
        script = 'mount -t tmpfs none "${0%/*}" && cp "$1" "$0" && exec "$0" "$2"'
        inside = ("unshare", "-rmpf", "--mount-proc", "sh", "-c", script, decoy)
        self.need(*inside)
        self.assert_full_reports(run(*STRICT, *inside, *BUG))

    def test_new_pid_namespace_without_a_fork(self) -> None:
        self.need("unshare", "-rp")
        result = run("unshare", "-rp", LG_RUN, CALLERS, "two_callers")
        self.assertEqual((result.returncode, result.stderr.count("lg-run: refused")), (0, 2))
        result = run("unshare", "-rp", *STRICT, *BUG)
        self.assertEqual(result.returncode, 125)
        self.assertIn("use unshare --fork", result.stderr)

    def test_limits_that_leave_no_room_for_a_reporter(self) -> None:
        for limit in ("ulimit -f 1", "ulimit -n 6"):
            with self.subTest(limit):
                limited = ["sh", "-c", f'{limit}; exec "$@"', "sh"]
                result = run(*limited, LG_RUN, CALLERS, "two_callers")
                self.assertEqual(result.returncode, 0, result.stderr)
                self.assertEqual(result.stderr.count("lg-run: refused"), 2)
                self.assertIn("the reporter cannot start", result.stderr)
                self.assertEqual(run(*limited, *STRICT, *BUG).returncode, 125)

    def test_soft_limit_on_files_is_the_programs_alone(self) -> None:
        limited = ["sh", "-c", 'ulimit -S -f 1; exec "$@"', "sh"]
        self.assert_full_reports(run(*limited, *STRICT, *BUG))
        self.assertEqual(run(*limited, LG_RUN, "sh", "-c", "ulimit -S -f").stdout, "1\n")

    def test_children_in_a_pid_namespace_that_has_its_init(self) -> None:
        self.need("unshare", "-rp")
        script = 'sleep 1000 >/dev/null 2>&1 & echo $!; exec "$@"'
        result = run("unshare", "-rp", "sh", "-c", script, "sh", *STRICT, *BUG)
        os.kill(int(result.stdout.split()[0]), signal.SIGKILL)
        self.assertEqual(result.returncode, 9, result.stderr)

    def test_socket_wants_the_secret_and_is_removed(self) -> None:
        command = [*STRICT, "sh", "-c", 'echo "$LOCKGUARD_RUN_SESSION"; read -r line']
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
            assert process.stdout
            name, secret = process.stdout.readline().decode().split()[3:5]
            path = f"/tmp/.lg-run-{name}"
            for error, descriptors in ((1, 0), (0, 1)):
                with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as visitor:
                    visitor.settimeout(support.DEADLINE)
                    visitor.connect(path)
                    visitor.send((int(secret, 16) ^ error).to_bytes(8, sys.byteorder))
                    self.assertEqual(len(socket.recv_fds(visitor, 1, 1)[1]), descriptors)
        self.assertFalse(os.path.exists(path))


class Sandbox(Case):
    def test_correct_program_needs_no_call_of_a_report(self) -> None:
        self.need(FORBID, "flock")
        self.assertEqual(run(FORBID, "write", "/bin/echo").returncode, -signal.SIGSYS)
        for call in run(FORBID).stdout.split():
            with self.subTest(call):
                self.assert_silent(lg_run(FORBID, call, CALLERS, "correct"))
                if call != "fcntl":  # for the spare descriptor
                    alone = environment(LD_PRELOAD=CHECK_LIBRARY)
                    self.assert_silent(run(FORBID, call, CALLERS, "correct", env=alone))

    def test_bug_is_still_reported(self) -> None:
        self.need(FORBID, "flock")
        self.assert_full_reports(run(*STRICT, FORBID, "flock", *BUG))


class Start(Case):
    def test_options_survive_a_lock_in_preinit_array(self) -> None:
        early = (CALLERS, "handoff", "early")
        result = run(*STRICT, "--allow-handoff", *early)
        self.assertEqual(result.returncode, 9)
        self.assertEqual(objects(result.stderr, "misuse")[0]["action"], "allowed")
        log = self.folder / "log"
        settings = environment(
            LD_PRELOAD=CHECK_LIBRARY, LOCKGUARD_RUN_ALLOW_HANDOFF="1", LOCKGUARD_RUN_LOG_FILE=log
        )
        self.assert_silent(run(*early, env=settings))
        self.assertIn("lg-run: allowed", log.read_text())

    def test_odd_paths_keep_their_lines(self) -> None:
        for name in ("new\nline", "back\\012slash", "both\n\\012", "x (deleted)", " \t\u202e"):
            with self.subTest(name):
                copy = shutil.copy(CALLERS, self.folder / name)
                self.assert_full_reports(run(*STRICT, copy, "two_kinds"))

    def test_no_debug_libraries_are_loaded_at_the_start(self) -> None:
        needed = run("readelf", "-d", LG_RUN).stdout
        self.assertIn("libc.so", needed)
        self.assertNotRegex(needed, r"libdw|c\+\+")

    def test_missing_module_is_named(self) -> None:
        self.need_libdw()
        libraries = self.folder / "preload/.libs"
        libraries.mkdir(parents=True)
        shutil.copy(CHECK_LIBRARY, libraries)
        (libraries / "lg-run-debuginfo.so").write_bytes(b"")
        errors = run(shutil.copy(LG_RUN, self.folder), "--json", *BUG).stderr
        self.assert_counts(errors, 2, 2)
        (warning,) = objects(errors, "warning")
        self.assertIn("lg-run-debuginfo.so", warning["message"])

    def test_warning_can_be_turned_off(self) -> None:
        foreign = bytearray(FORBID.read_bytes())
        foreign[18:20] = b"\xff\xff"  # e_machine
        program = self.write("foreign", bytes(foreign), 0o755)
        self.assertIn("cannot watch", lg_run(program).stderr)
        rules = self.write("rules", b"silence library foreign\n")
        for option in ("--no-warnings", "--on-misuse=quiet", f"--suppressions={rules}"):
            self.assertNotIn("cannot watch", lg_run(option, program).stderr)


support.main()
