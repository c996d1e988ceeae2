#!/usr/bin/env python3
"""A lambda's frame names the function around it, and rules match it by either name."""

import os
import shlex
import shutil
import sys
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.dont_write_bytecode = True
sys.path.append(str(HERE.parent / "run"))
import run_support as support
from run_support import lg_run, objects

# By the program's argument. Compilers spell the lambda itself in several ways.
ENCLOSING = [
    r"main::",
    r"shop::Clerk::sell\(int\)::",
    r"shop::Clerk::refund\(\)::",
    r"\(anonymous namespace\)::hidden(\(\))?::.*::operator\(\).*::",
    r"generic(\(\))?::",
    r"in_template<int>(\(int\))?::",
    r"\(anonymous namespace\)::Functor",
]


class Lambdas(support.Case):
    def build(self, compiler: str, level: str) -> Path:
        self.need_libdw()
        program = self.folder / "lambdas"
        options = ("-std=c++17", "-g", level, "-pthread", "-o", program)
        built = support.run(*shlex.split(compiler), *options, HERE / "lambdas.cc")
        self.assertEqual(built.returncode, 0, built.stderr)
        return program

    def innermost(self, program: Path, which: int) -> str:
        (report,) = objects(lg_run("--json", program, str(which)).stderr, "misuse")
        return str(report["stack"][0]["function"])

    def under_rule(self, pattern: str, program: Path, which: int) -> "support.Result[str]":
        rules = self.write("rules", f"silence function {pattern}".encode())
        return lg_run("--json", "--suppressions", rules, program, str(which))

    def test_names(self) -> None:
        for compiler in {os.environ.get("CXX", "c++"), *filter(shutil.which, ["clang++"])}:
            for level in ("-O0", "-O2"):
                program = self.build(compiler, level)
                for which, enclosing in enumerate(ENCLOSING):
                    with self.subTest(compiler=compiler, level=level, which=which):
                        name = self.innermost(program, which)
                        self.assertRegex(name, rf"^(auto |void )?{enclosing}.*::operator\(\)")
                        self.assert_silent(self.under_rule(name, program, which))

    def test_rules_for_the_bare_name_still_match(self) -> None:
        if not shutil.which("g++"):
            self.skipTest("only GCC leaves the name bare")
        program = self.build("g++", "-O2")
        for pattern, which in [("operator()", 0), ("operator", 1), ("operator()<int>", 4)]:
            self.assert_silent(self.under_rule(pattern, program, which))
        self.assert_counts(self.under_rule("shop::Clerk::sell::*", program, 0).stderr, 1, 1)


support.main()
