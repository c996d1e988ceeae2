"""Compiles small programs, and runs them plainly and in each way that they can be watched."""

import functools
import os
import shutil
import sys
import tempfile
import unittest
from pathlib import Path
from typing import NamedTuple, Sequence, Tuple

SOURCES = Path(__file__).resolve().parent
sys.path.insert(0, str(SOURCES.parent / "run"))

import run_support
from run_support import CHECK_LIBRARY, LG_RUN, LONG, REPLACE_LIBRARY, Json, Result, Word

has_libdw, main = run_support.has_libdw, run_support.main
_products = tempfile.TemporaryDirectory()
os.chmod(_products.name, 0o755)


class Way(NamedTuple):
    name: str
    prefix: Sequence[Word] = ()
    preload: Sequence[Word] = ()

    def run(self, *command: Word, outer: Sequence[Word] = (), **settings: Word) -> "Result[str]":
        """`outer` is a command around everything, such as unshare."""
        preload = ":".join(map(str, filter(None, [settings.pop("LD_PRELOAD", ""), *self.preload])))
        setter = ["env", f"LD_PRELOAD={preload}"] if preload else []
        return run_support.run(
            *outer, *setter, *self.prefix, *command, env=run_support.environment(**settings)
        )


PLAIN = Way("plain")
BARE = Way("bare check", preload=[CHECK_LIBRARY])
WAYS = [
    Way("check", [LG_RUN]),
    Way("replace", [LG_RUN, "--algorithm", "adaptive"]),
    BARE,
]
if LONG:
    WAYS.append(Way("bare replace", preload=[REPLACE_LIBRARY]))
    WAYS.append(Way("mcs", [LG_RUN, "--algorithm", "mcs"]))


def need(program: str) -> str:
    found = shutil.which(program)
    if found is None:
        raise unittest.SkipTest(f"{program} is not installed")
    return found


def library(name: str, compiler: str = "gcc") -> Path:
    path = Path(run_support.run(need(compiler), f"-print-file-name={name}").stdout.strip())
    if not path.is_absolute():
        raise unittest.SkipTest(f"{name} is not installed")
    return path


@functools.lru_cache(maxsize=None)
def build(compiler: str, *words: str) -> Path:
    """Words that end in .c name sources here."""
    product = Path(tempfile.mkdtemp(dir=_products.name)) / Path(words[0]).stem
    product.parent.chmod(0o755)
    arguments = [SOURCES / word if word.endswith(".c") else word for word in words]
    result = run_support.run(need(compiler), "-g", "-D_GNU_SOURCE", "-o", product, *arguments)
    if result.returncode != 0 and "cannot find" in result.stderr:
        raise unittest.SkipTest(result.stderr)
    assert result.returncode == 0, result.stderr
    return product


def outcome(result: "Result[str]") -> Tuple[int, str, str]:
    return result.returncode, result.stdout, result.stderr


class Case(run_support.Case):
    def assert_as_plain(
        self, *command: Word, status: int = 0, warning: str = "", outer: Sequence[Word] = (),
        **settings: Word
    ) -> None:
        """The same output and status in every way, but for one line that holds `warning`."""
        plain = PLAIN.run(*command, outer=outer, **settings)
        self.assertEqual((plain.returncode, plain.stderr), (status, ""), command)
        for way in WAYS:
            with self.subTest(way=way.name, command=command):
                result = way.run(*command, outer=outer, **settings)
                self.assertEqual(outcome(result)[:2], outcome(plain)[:2], result.stderr)
                self.assertEqual(len(result.stderr.splitlines()), bool(warning), result.stderr)
                self.assertIn(warning, result.stderr)

    def assert_refused(
        self, call: str, *command: Word, status: int = 0, outer: Sequence[Word] = (),
        **settings: Word
    ) -> None:
        """One refusal in every way, after which the program ends well."""
        for way in WAYS:
            with self.subTest(way=way.name, command=command):
                result = way.run(*command, outer=outer, **settings)
                self.assertEqual(result.returncode, status, result.stderr)
                self.assertEqual(result.stderr.count(f"lg-run: refused {call} "), 1, result.stderr)

    def report_at(self, source: str, mark: str, *command: Word) -> Json:
        """The one report, which must name the marked line."""
        result = run_support.lg_run("--json", "--error-exitcode", "9", *command)
        reports = run_support.objects(result.stderr, "misuse")
        self.assertEqual((result.returncode, len(reports)), (9, 1), result.stderr)
        if has_libdw():
            lines = (SOURCES / source).read_text().splitlines()
            self.assertIn(f'/* "{mark}" */', lines[reports[0]["stack"][0]["line"] - 1])
        return reports[0]
