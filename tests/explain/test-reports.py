#!/usr/bin/env python3
"""The three forms of the report, and programs that are hard to read."""

import os
import re
import shutil
import struct
import sys
from pathlib import Path

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import ACTORS, BUILD, STATIC_ACTORS, explain, line_of, own_lines, report_on

ODD_NAME = 'a"\\N\n&lt;\x1b\udcff'


class Forms(support.Case):
    def test_text(self) -> None:
        play = self.play("mutex,mutex", "w0 | W1", "w1 | W0", "| J0")
        result = explain(str(play.ids[1]))  # any thread stands for its process
        self.assertEqual((result.returncode, result.stderr), (1, ""))
        self.assertRegex(result.stdout, r"\Alg-explain: hang: deadlock, a cycle of 2 threads")
        self.assertIn(f"process {play.pid}\n", result.stdout)
        self.assertIn("lg-explain: 1 more thread waits, 1 of them for good\n", result.stdout)
        self.assertEqual(result.stdout.count(f"actors.c:{line_of('block')}\n"), 2)
        self.assertEqual(result.stdout.count("it holds mutex locks"), 2)

    def test_nothing_to_say(self) -> None:
        result = explain(str(self.play("mutex", "P").pid))
        self.assertEqual(result.returncode, 0)
        self.assertIn("no hang: no thread waits", result.stdout)

    def test_dot(self) -> None:
        play = self.play("mutex,rwlock", "w0 | R1", "w1 | J2", "| W0")
        result = explain("--dot", str(play.pid))
        self.assertEqual(result.returncode, 1)
        self.assertRegex(result.stdout, r"\Adigraph waits \{\n(  .*;\n)+\}\n\Z")
        self.assertEqual(re.findall(r"shape=box(.*)]", result.stdout), [", color=red"] * 2)
        arrows = dict(re.findall(r"^  (\w+) -> (\w+) .*color=red", result.stdout, re.M))
        path = [f"t{play.pid}"]
        for _ in arrows:
            path.append(arrows[path[-1]])
        threads = [each for each in path if each[0] == "t"]
        self.assertEqual((len(arrows), threads), (5, [f"t{play.ids[i]}" for i in (0, 1, 2, 0)]))

    def test_names_stay_text(self) -> None:
        play = self.play("mutex", "N w0 W0", NAME=ODD_NAME)
        self.assertEqual(report_on(play).threads[0]["thread"]["name"], ODD_NAME[:-1] + "\ufffd")
        self.assertIn(r"\x0a&lt;\x1b\xff", explain(str(play.pid)).stdout)
        drawing = explain("--dot", str(play.pid)).stdout
        self.assertIn(r"a\"\\N\\x0a&amp;lt;\\x1b\\xff", drawing)


class Programs(support.Case):
    def test_standard_library(self) -> None:
        play = self.start([BUILD / "tests/explain/standard"], "WW")
        for report in (report_on(play), report_on(play, play.core_from_gdb())):
            self.assertEqual(report.causes, [("cycle", [0, 1])])
            self.assertEqual(report.threads[0]["lock"]["symbol"], "bank::checking")
            for thread in report.threads.values():
                lines = own_lines(thread, "standard.cc")
                self.assertEqual(lines[0], line_of("block", "standard.cc"))

    def test_core_with_the_ids_of_another_namespace(self) -> None:
        play = self.play("mutex", "w0 | P", "| W0")
        core = play.core().read_bytes()
        status = re.escape(struct.pack("=I", 1) + b"CORE\0\0\0\0") + b".{32}"
        ids = iter([4000001, 4000002])
        core = re.sub(b"(?s)(%b)...." % status, lambda m: m[1] + struct.pack("=I", next(ids)), core)
        self.assertEqual(list(ids), [])
        if os.uname().machine == "x86_64":
            report = report_on(play, self.write("core", core))
            self.assertEqual((report.status, report.waits), (0, {1: 0}))

    def test_stripped_program(self) -> None:
        program = self.folder / "stripped"
        support.run("strip", "-o", program, STATIC_ACTORS)
        play = self.play("mutex,rwlock", "w0 | W1", "w1 | W0", program=[program])
        core = play.core_from_gdb()
        for report in (report_on(play), report_on(play, core)):
            self.assertEqual(report.causes, [("cycle", [0, 1])])
            frame = report.threads[0]["stack"][0]
            self.assertEqual((frame["module"], frame["function"]), (str(program), None))
        whole = report_on(play, core, STATIC_ACTORS)
        self.assertEqual(own_lines(whole.threads[0])[0], line_of("block"))

    def test_files_replaced_by_an_upgrade(self) -> None:
        maps = Path("/proc/self/maps").read_text()
        libc = shutil.copy(re.findall(r"/\S*/libc\.so\.6", maps)[0], self.folder)
        program = shutil.copy(STATIC_ACTORS, self.folder / "two words")
        play = self.play("mutex", "w0 W0", program=[program], LD_LIBRARY_PATH=self.folder)
        for path in (libc, program):
            os.unlink(path)
            shutil.copy(ACTORS, path)
        report = report_on(play)
        self.assertEqual(report.causes, [("self", [0])])
        self.assertEqual(own_lines(report.threads[0])[0], line_of("block"))
        report = report_on(play, play.core(), STATIC_ACTORS)
        self.assertEqual(report.causes, [("self", [0])])
        self.assertIn("libc.so.6 is not the file that the process loaded", report.warnings[0])


if __name__ == "__main__":
    support.main()
