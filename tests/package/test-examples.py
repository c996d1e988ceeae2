#!/usr/bin/env python3
"""Compiles the examples of the README and the manual, and checks the output that they show.

An example is a block that starts with #include. The blocks after it are a shell session, in which
a long line is continued on indented lines. Run this from the build tree.
"""

import os
import re
import shlex
import shutil
import subprocess
import tempfile
import textwrap
import unittest
from itertools import takewhile
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
LIBRARY = Path("lib/.libs").resolve()
ESCAPES = {r"\e": "\\", r"\-": "-", r"\&": "", r"\[aq]": "'"}
# As on a terminal, so that the two streams keep their order.
LINE_BUFFERING = """#include <stdio.h>
__attribute__((constructor)) static void buffer_lines(void) { setvbuf(stdout, 0, _IOLBF, 0); }
"""


def blocks_of(document: Path) -> list[str]:
    text = document.read_text()
    if document.name == "README":
        return [textwrap.dedent(block) for block in re.findall(r"^(?: {4}.*\n\n?)+", text, re.M)]
    blocks = re.findall(r"^\.EX\n(.*?)^\.EE", text, re.M | re.S)
    escape = "|".join(map(re.escape, ESCAPES))
    return [re.sub(escape, lambda found: ESCAPES[found[0]], block) for block in blocks]


def runs_in(session: str) -> list[tuple[str, str]]:
    """The commands that start or analyse the example, each with its output."""
    steps = re.findall(r"^\$ (.*)\n((?:[^$\n].*\n)*)", re.sub(r"\n +", " ", session), re.M)
    return [
        (command, output)
        for command, output in steps
        if command.endswith("./example") or (command.startswith("clang ") and shutil.which("clang"))
    ]


def general(output: str) -> str:
    """Leaves out what differs from run to run, or between compilers."""
    output = re.sub(r" \(discriminator \d+\)", "", output)
    return re.sub(r"0x[0-9a-f]+|(?<=thread )\d+|(?<= at )/.*(?=/example\+)", "...", output)


def compile_example(program: str, folder: Path) -> None:
    is_cxx = "<lockguard.hpp>" in program
    compiler, flags = ("CXX", "CXXFLAGS") if is_cxx else ("CC", "CFLAGS")
    source = folder / ("example.cc" if is_cxx else "example.c")
    source.write_text(program + LINE_BUFFERING)
    command = shlex.split(os.environ.get(compiler, "c++" if is_cxx else "cc"))
    command += shlex.split(os.environ.get(flags, "") + " " + os.environ.get("LDFLAGS", ""))
    command += ["-g", "-Wall", "-Wextra", "-Werror", "-pthread", f"-I{TOP}/include", str(source)]
    command += [f"-L{LIBRARY}", "-llockguard", "-o", str(folder / "example")]
    subprocess.run(command, check=True)


def run_example(command: str, folder: str) -> str:
    environment = {k: v for k, v in os.environ.items() if not k.startswith("LOCKGUARD_")}
    environment["CPATH"] = str(TOP / "include")
    environment["LD_LIBRARY_PATH"] = f"{LIBRARY}:{os.environ.get('LD_LIBRARY_PATH', LIBRARY)}"
    return subprocess.run(
        command,
        shell=True,
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=300,
        check=True,
    ).stdout


class Examples(unittest.TestCase):
    def check_example(self, program: str, session: str) -> None:
        self.assertTrue(runs_in(session), "the session never runs the example")
        with tempfile.TemporaryDirectory() as folder:
            compile_example(program, Path(folder))
            for command, shown in runs_in(session):
                self.assertEqual(general(run_example(command, folder)), general(shown))

    def test_examples_print_what_is_shown(self) -> None:
        for document in [TOP / "README", *sorted(TOP.glob("man/*.3"))]:
            with self.subTest(document.name):
                blocks = blocks_of(document)
                programs = [i for i, block in enumerate(blocks) if block.startswith("#include")]
                self.assertTrue(programs, "there is no example")
                for i in programs:
                    sessions = takewhile(lambda block: block.startswith("$ "), blocks[i + 1 :])
                    self.check_example(blocks[i], "".join(sessions))


if __name__ == "__main__":
    unittest.main()
