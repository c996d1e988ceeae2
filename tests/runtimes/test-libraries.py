#!/usr/bin/env python3
"""The locks of OpenMP and GLib, and libraries whose locks are not checked."""

import shutil
import unittest
from pathlib import Path

from runtimes_support import BARE, LG_RUN, LONG, PLAIN, WAYS, Case, build, has_libdw, library, main

PLUGIN = ("-shared", "-fPIC")
GLIB = "-l:libglib-2.0.so.0"


def host() -> Path:
    return build("gcc", "host.c")


def openmp_plugin(compiler: str) -> Path:
    return build(compiler, "openmp.c", "-fopenmp", *PLUGIN)


class OpenMP(Case):
    compiler = "gcc"

    def program(self) -> Path:
        return build(self.compiler, "openmp.c", "scenarios-main.c", "-fopenmp")

    def plugin(self) -> Path:
        return openmp_plugin(self.compiler)

    def test_correct_program(self) -> None:
        self.assert_as_plain(self.program(), "count", "second_task", "by_pointer")

    def test_untied_task_may_change_its_thread(self) -> None:
        self.assert_as_plain(self.program(), "untied")

    def test_constructor_under_the_loaders_lock(self) -> None:
        for how in ("open", "lazy"):
            self.assert_as_plain(host(), f"{how}={self.plugin()}", LOCK_IN_CONSTRUCTOR="1")

    def test_stray_unlocks(self) -> None:
        for name, call, kind in (
            ("other_thread", "omp_unset_lock", "other-holder"),
            ("unset_free", "omp_unset_nest_lock", "free-lock"),
        ):
            self.assert_refused(call, self.program(), name)
            self.assertEqual(self.report_at("openmp.c", name, self.program(), name)["kind"], kind)

    def test_plugin_is_checked_however_it_is_bound(self) -> None:
        self.assertEqual(PLAIN.run(self.program(), "other_thread").returncode, 1)
        for how in ("open", "lazy", "deep"):
            steps = [f"{how}={self.plugin()}", "run=by_pointer", "run=other_thread"]
            self.assert_refused("omp_unset_lock", host(), *steps)

    def test_deliberate_hand_off_ends(self) -> None:
        self.assert_refused("omp_unset_lock", self.program(), "gate")


class LlvmOpenMP(OpenMP):
    compiler = "clang"


class SeveralRuntimes(Case):
    def wheel(self, number: int) -> str:
        """A step that opens a plug-in with a copy of libgomp under another name."""
        name, runtime = f"libgom{number}.so.1", library("libgomp.so.1")
        plugin = openmp_plugin("gcc")
        for source, target in ((runtime, name), (plugin, f"{number}.so")):
            self.write(target, source.read_bytes().replace(b"libgomp.so.1", name.encode()))
        return f"open={self.folder}/{number}.so"

    def test_each_plugin_keeps_its_runtime(self) -> None:
        gnu, llvm = (f"open={openmp_plugin(compiler)}" for compiler in ("gcc", "clang"))
        for first, second in ((gnu, llvm), (llvm, gnu), (gnu, self.wheel(0))):
            steps = [first, "run=second_task", second, "run=second_task", first, "run=count"]
            self.assert_as_plain(host(), *steps, LD_LIBRARY_PATH=self.folder)
            self.assert_refused(
                "omp_unset_lock", host(), *steps, second, "run=other_thread",
                LD_LIBRARY_PATH=self.folder,
            )

    def test_runtime_that_is_loaded_again_and_again(self) -> None:
        steps = [self.wheel(0), "run=by_pointer", "close"] * 20 + [self.wheel(1), "run=unset_free"]
        self.assert_refused("omp_unset_nest_lock", host(), *steps, LD_LIBRARY_PATH=self.folder)

    def test_ninth_runtime_works_and_is_named(self) -> None:
        steps = [step for number in range(9) for step in (self.wheel(number), "run=second_task")]
        self.assert_as_plain(
            host(), *steps, warning="libgom8.so.1) are not checked", LD_LIBRARY_PATH=self.folder,
            GLIBC_TUNABLES="glibc.rtld.optional_static_tls=8192",
        )

    def test_absent_library_stays_absent(self) -> None:
        self.assertNotIn(": 1,", PLAIN.run(host(), "probe").stdout)
        self.assert_as_plain(host(), "probe", self.wheel(0), "probe", LD_LIBRARY_PATH=self.folder)


class GLib(Case):
    def program(self, *flags: str) -> Path:
        return build("gcc", "glib.c", "scenarios-main.c", GLIB, *flags)

    def test_correct_program(self) -> None:
        self.assert_as_plain(self.program(), "correct")

    def test_stray_unlocks(self) -> None:
        for name, call, lock in (
            ("other_thread", "g_mutex_unlock", "mutex"),
            ("unlock_free", "g_mutex_unlock", "mutex"),
            ("wait_plain", "g_cond_wait", "mutex"),
            ("wait_until", "g_cond_wait_until", "mutex"),
            ("other_recursive", "g_rec_mutex_unlock", "recursive"),
            ("never_locked", "g_rec_mutex_unlock", "recursive"),
            ("reader", "g_rw_lock_reader_unlock", "rwlock"),
            ("writer", "g_rw_lock_writer_unlock", "rwlock"),
        ):
            self.assert_refused(call, self.program(), name)
            report = self.report_at("glib.c", name, self.program(), name)
            self.assertEqual(report["lock"]["symbol"], lock if has_libdw() else None)

    def test_refused_wait_times_out_only_when_due(self) -> None:
        self.assert_refused("g_cond_wait_until", self.program(), "refused_wait_keeps_its_time")

    def test_plugin(self) -> None:
        plugin = build("gcc", "glib.c", GLIB, *PLUGIN)
        self.assert_refused(
            "g_mutex_unlock", host(), f"lazy={plugin}", "run=correct", "run=other_thread"
        )

    def test_other_ways_to_link(self) -> None:
        for flags in (["-no-pie", "-fno-pie"], ["-fno-plt", "-Wl,-z,now"], ["-pg"]):
            self.assert_refused(
                "g_mutex_unlock", self.program(*flags), "correct", "other_thread",
                GMON_OUT_PREFIX=self.folder / "gmon",
            )

    def test_lock_taken_before_any_constructor(self) -> None:
        program = self.program("-DLOCK_IN_PREINIT")
        self.assert_as_plain(program, "unlock_early_hold")
        for bug in ("other_thread", "unlock_free"):
            self.assert_refused("g_mutex_unlock", program, "unlock_early_hold", bug)

    def test_deliberate_hand_off_ends(self) -> None:
        for name in ("gate", "gate_with_a_sleeper", "gate_with_a_condition", "gate_by_tries"):
            self.assert_refused("g_mutex_unlock", self.program(), name)

    def test_holder_exits_while_a_condition_wait_needs_its_mutex(self) -> None:
        self.assert_refused("g_mutex_unlock", self.program(), "gate_before_the_holder_exits")

    def test_mutex_may_be_cleared_after_a_hand_off(self) -> None:
        self.assert_refused("g_mutex_unlock", self.program(), "gate_is_cleared")


@unittest.skipUnless(LONG, "for make check-long")
class RealGLibPrograms(Case):
    def test_glibs_own_tests_pass_in_silence(self) -> None:
        folder = Path("/usr/libexec/installed-tests/glib")
        if not folder.exists():
            self.skipTest("GLib's tests are not installed")
        names = "mutex rec-mutex rwlock cond once asyncqueue thread 642026 threadtests task"
        for name in names.split():
            for way in WAYS[:3]:
                with self.subTest(name=name, way=way.name):
                    self.assert_silent(way.run(folder / name))


class DeepBinding(Case):
    """RTLD_DEEPBIND would take a plug-in's calls straight to glibc, and its host's to us."""

    def test_locks_shared_with_the_host(self) -> None:
        plugin = build("gcc", "sharing.c", *PLUGIN)
        for how in ("deep", "deep-lazy"):
            self.assert_as_plain(host(), f"{how}={plugin}", "run=share")
            self.assert_refused("pthread_mutex_unlock", host(), f"{how}={plugin}", "run=stray")

    def test_glibc_in_front_leaves_all_unwrapped(self) -> None:
        steps = [f"open={build('gcc', 'sharing.c', *PLUGIN)}", "run=share", "run=stray"]
        self.assert_silent(BARE.run(host(), *steps, LD_PRELOAD="libc.so.6"))


class NotCovered(Case):
    def stand_in(self, name: str) -> str:
        """Only the file's name tells, so any library will do."""
        return f"open={shutil.copy(build('gcc', 'child.c', *PLUGIN), self.folder / name)}"

    def test_one_line_names_the_library(self) -> None:
        for name, locks in (
            ("libQt5Core.so.5", "Qt's"),
            ("libQt6Core-1a2b3c.so.6", "Qt's"),
            ("libabsl_synchronization.so.20220623", "Abseil's"),
        ):
            step, warning = self.stand_in(name), f"{locks} mutexes ({self.folder / name})"
            self.assert_as_plain(host(), step, "close", step, warning=warning)
        self.assert_as_plain(host(), self.stand_in("libQt6Core5Compat.so.6"))

    def test_it_is_no_error_and_can_be_suppressed(self) -> None:
        step = self.stand_in("libQt5Core.so.5")
        result = PLAIN.run(LG_RUN, "--error-exitcode", "9", "--on-misuse", "abort", host(), step)
        self.assertEqual((result.returncode, len(result.stderr.splitlines())), (0, 1))
        rules = self.write("rules", b"silence library libQt5Core.so*\n")
        for options in (["--suppressions", rules], ["--no-warnings"]):
            self.assert_silent(PLAIN.run(LG_RUN, *options, host(), step))


if __name__ == "__main__":
    main()
