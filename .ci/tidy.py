#!/usr/bin/env python3
"""Runs clang-tidy on the files named on standard input, with the flags that they are built with.

The argument is the tree that the tarball step of .ci/run has built.
"""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path


def write_database(tree: Path) -> None:
    """Keeps one command for each file. Of several, the plain build has the fewest overrides."""
    commands = [
        json.loads(fragment.read_text().rstrip(",\n"))
        for fragment in sorted((tree / "commands").glob("*.json"))
    ]
    commands.sort(key=lambda c: [-c["arguments"].count(flag) for flag in ("-include", "-D")])
    by_file = {Path(c["directory"], c["file"]).resolve(): c for c in commands}
    kept = [{**command, "file": str(file)} for file, command in by_file.items() if file.exists()]
    (tree / "compile_commands.json").write_text(json.dumps(kept))


def is_clean(tree: Path, file: str) -> bool:
    run = subprocess.run(
        ["clang-tidy", "--quiet", "-p", str(tree), str(tree / file)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=False,
    )
    if run.returncode != 0:
        print(f"{file}:\n{run.stdout}", flush=True)
    return run.returncode == 0


def main() -> int:
    tree = Path(sys.argv[1])
    # The C++ files take longest, so they start first.
    files = sorted(sys.stdin.read().split(), key=lambda file: file.endswith(".c"))
    write_database(tree)
    for rules in [*Path().glob(".clang-tidy"), *Path("tests").rglob(".clang-tidy")]:
        shutil.copy(rules, tree / rules)
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        clean = sum(pool.map(lambda file: is_clean(tree, file), files))
    print(f"clang-tidy: {clean} of {len(files)} files are clean")
    return 0 if files and clean == len(files) else 1


if __name__ == "__main__":
    sys.exit(main())
