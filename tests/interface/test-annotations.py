#!/usr/bin/env python3
"""Holds clang's -Wthread-safety to the comments in analysed.c and analysed.cc."""

import re
import subprocess
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
INCLUDE = HERE.parents[1] / "include"
ANALYSIS = ["-Wthread-safety", "-Wthread-safety-beta"]


def warnings_of(compiler: str, source: Path, *flags: str) -> list[tuple[str, str]]:
    """Each with its file and line."""
    command = [compiler, "-fsyntax-only", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", *flags]
    run = subprocess.run(
        [*command, f"-I{INCLUDE}", str(source)], stderr=subprocess.PIPE, text=True, check=False
    )
    if run.returncode:
        raise AssertionError(run.stderr)
    return re.findall(r"^(.*:\d+):\d+: warning: (.*)", run.stderr, re.M)


class Annotations(unittest.TestCase):
    def check_findings(self, source: Path, *flags: str) -> None:
        wanted = {
            f"{source}:{number}": found[1]
            for number, line in enumerate(source.read_text().splitlines(), 1)
            if (found := re.search(r"/\* finds: (.*) \*/", line))
        }
        warnings = warnings_of("clang", source, "-DLG_THREAD_SAFETY", *ANALYSIS, *flags)
        self.assertEqual([each for each in warnings if each[0] not in wanted], [])
        self.assertEqual({place for place, _ in warnings}, set(wanted))
        for place, text in warnings:
            self.assertIn(wanted[place], text)

    def test_c(self) -> None:
        self.check_findings(HERE / "analysed.c", "-std=gnu11")

    def test_c_interface_in_cxx(self) -> None:
        self.check_findings(HERE / "analysed.c", "-xc++", "-std=c++11")

    def test_cxx(self) -> None:
        self.check_findings(HERE / "analysed.cc", "-std=c++17")

    def test_oldest_cxx(self) -> None:
        self.check_findings(HERE.parent / "package/client.cc", "-std=c++11", "-Wno-thread-safety")

    def test_nothing_is_found_unless_asked_for(self) -> None:
        self.assertEqual(warnings_of("clang", HERE / "analysed.c", *ANALYSIS), [])
        self.assertEqual(warnings_of("clang", HERE / "analysed.cc", "-std=c++17", *ANALYSIS), [])

    def test_header_is_clean_in_strict_c99(self) -> None:
        self.assertEqual(warnings_of("gcc", INCLUDE / "lockguard.h", "-std=c99"), [])

    def test_gcc_ignores_them(self) -> None:
        self.assertEqual(warnings_of("gcc", HERE / "analysed.c", "-DLG_THREAD_SAFETY"), [])


if __name__ == "__main__":
    unittest.main()
