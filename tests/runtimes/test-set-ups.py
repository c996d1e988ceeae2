#!/usr/bin/env python3
"""One correct program under each sanitizer, allocator, OpenMP runtime and namespace set-up.

Its output and status must be those of a plain run, and a stray unlock in its child must be found.
"""

import platform
from pathlib import Path
from typing import Sequence

from runtimes_support import LG_RUN, LONG, PLAIN, Case, Word, build, library, main, need

STATUS = 3
ASAN = "-fsanitize=address"
SHARED = "-shared-libsan"


def workload(compiler: str = "gcc", *flags: str) -> Path:
    if SHARED in flags:
        runtime = library(f"libclang_rt.asan-{platform.machine()}.so", compiler)
        flags = (*flags, f"-Wl,-rpath,{runtime.parent}")
    return build(compiler, "workload.c", *flags)


class SetUp(Case):
    def compare(self, program: Path, outer: Sequence[Word] = (), **settings: Word) -> None:
        self.assert_as_plain(program, status=STATUS, outer=outer, **settings)
        self.assert_refused(
            "pthread_mutex_unlock", program, "stray", status=STATUS, outer=outer, **settings
        )


class Sanitizers(SetUp):
    def test_address(self) -> None:
        builds = [("gcc", ASAN), ("gcc", ASAN, "-DOWN_ASAN_DEFAULTS"), ("clang", ASAN, SHARED)]
        if LONG:
            builds += [("gcc", ASAN, "-static-libasan"), ("clang", ASAN), ("gcc", ASAN, "-fopenmp")]
        for each in builds:
            with self.subTest(each):
                self.compare(workload(*each))

    def test_address_keeps_the_users_options(self) -> None:
        self.compare(workload("gcc", ASAN), ASAN_OPTIONS="verify_asan_link_order=1:detect_leaks=0")

    def test_address_preloaded_by_the_user(self) -> None:
        self.compare(workload(), LD_PRELOAD=library("libasan.so"), ASAN_OPTIONS="detect_leaks=0")

    def test_address_still_minds_other_libraries(self) -> None:
        self.assert_as_plain(
            "sh", "-c", f'LD_PRELOAD="$LD_PRELOAD libm.so.6" {workload("gcc", ASAN)} 2>/dev/null',
            status=1,
        )

    def test_thread(self) -> None:
        # ThreadSanitizer would report the stray unlock too, and it may not fit a random layout.
        for compiler in ("gcc", "clang") if LONG else ("gcc",):
            with self.subTest(compiler):
                program, outer = workload(compiler, "-fsanitize=thread"), [need("setarch"), "-R"]
                self.assert_as_plain(program, status=STATUS, outer=outer)
                self.compare(program, outer, TSAN_OPTIONS="report_bugs=0")

    def test_others(self) -> None:
        builds = [("gcc", "leak")]
        if LONG:
            builds += [("gcc", "undefined"), ("clang", "undefined"), ("clang", "leak")]
            builds += [("clang", "memory"), ("clang", "safe-stack")]
        for compiler, name in builds:
            with self.subTest(compiler=compiler, name=name):
                self.compare(workload(compiler, f"-fsanitize={name}"), [need("setarch"), "-R"])


class Allocators(SetUp):
    def test_preloaded_and_linked(self) -> None:
        names = ["libjemalloc.so.2"]
        if LONG:
            names += ["libtcmalloc_minimal.so.4", "libtcmalloc_minimal_debug.so.4"]
            names += ["libmimalloc.so.2", "libc_malloc_debug.so.0"]
        for name in names:
            with self.subTest(name):
                path = library(name)
                self.compare(workload(), LD_PRELOAD=path)
                self.compare(workload("gcc", "-Wl,--no-as-needed", str(path)))


class Interposers(SetUp):
    def test_system_calls_that_are_wrapped_under_a_lock(self) -> None:
        interposer = build("gcc", "interposer.c", "-shared", "-fPIC")
        self.compare(workload(), LD_PRELOAD=interposer)
        self.compare(workload("gcc", "-Wl,--no-as-needed", str(interposer)))
        result = PLAIN.run(LG_RUN, "--fast", "--profile", workload(), LD_PRELOAD=interposer)
        self.assertEqual(result.returncode, STATUS, result.stderr)


class OpenMP(SetUp):
    def test_each_runtime(self) -> None:
        for compiler in ("gcc", "clang"):
            with self.subTest(compiler):
                self.compare(workload(compiler, "-fopenmp"))

    def test_llvms_runtime_in_place_of_gccs(self) -> None:
        self.compare(workload("gcc", "-fopenmp"), LD_PRELOAD=library("libomp.so.5"))


class Namespaces(SetUp):
    def test_around_and_inside(self) -> None:
        set_ups = [["-pf"], ["-pf", "--mount-proc"]]
        if LONG:
            set_ups += [[], ["-m"], ["-n"], ["-i"], ["-u"], ["-C"], ["-Tf"], ["-pfmniuC"]]
        for options in set_ups:
            with self.subTest(options):
                unshare = [need("unshare"), "-Ur", *options]
                if PLAIN.run(*unshare, "true").returncode != 0:
                    self.skipTest("this system allows no such namespace")
                self.compare(workload(), outer=unshare)
                self.assert_as_plain(*unshare, workload(), status=STATUS)
                self.assert_refused(
                    "pthread_mutex_unlock", *unshare, workload(), "stray", status=STATUS
                )


if __name__ == "__main__":
    main()
