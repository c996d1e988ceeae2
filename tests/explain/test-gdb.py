#!/usr/bin/env python3
"""What gdb prints for an lg_lock_t, with a stripped library or a static one, live and in a core."""

import re
import shutil
import sys
from typing import List

sys.dont_write_bytecode = True
import explain_support as support
from explain_support import ACTORS, BUILD, GDB, HERE, STATIC_ACTORS, Play, Word, run

SCRIPT = HERE.parents[1] / "tools/gdb/lockguard-gdb.py"
THREAD = r'thread \d+( "[\w-]+")? \(LWP {}\)'
# The kind of each lock, and what is printed. A number stands for that actor's thread.
LOCKS = [
    ("adaptive", "adaptive lock, free"),
    ("adaptive+named", r'adaptive lock "a\\n\\"b", held by {0}'),
    ("mcs", "mcs lock, held by {1}"),
    ("rw", "rw lock, held for reading by ({0} and {1}|{1} and {0})"),
    ("c-rw-np", "c-rw-np lock, held for writing by {1}"),
    ("adaptive+recursive", "recursive adaptive lock, held by {0} 3 times"),
    ("ticket+handoff", "hand-off ticket lock, held by {0}"),
    ("clh", r"clh lock, held by LWP \d+, which is gone"),
    ("default+robust+recursive+named", 'recursive robust futex lock "a.*b", held by {1} 2 times'),
    ("default+shared+inherit", "process-shared priority-inheriting futex lock, free"),
    ("ticket+destroyed", "destroyed lock"),
    ("mutex", "default lock, free, never used"),  # all zeroes
]
SCRIPTS = ["w1 r3 w5 w5 w5 w6 | a2 P", "w2 r3 w4 w8 w8 | P", "w7 | X", "| W2"]


class Printing(support.Case):
    def start_actors(self, program: Word, **variables: Word) -> Play:
        kinds = ",".join(kind for kind, _ in LOCKS)
        return self.play(kinds, *SCRIPTS, program=[program], NAME='a\n"b', **variables)

    def check_printed(self, play: Play, program: Word, options: List[Word]) -> None:
        prints = [word for i in range(len(LOCKS)) for word in ("-ex", f"p locks[{i}].ours")]
        options = ["-iex", "set debug-file-directory /nonexistent", *options, *prints]
        threads = [THREAD.format(play.ids[actor]) for actor in (0, 1)]
        live = run(*GDB, *options, "-ex", "p/r locks[0].ours", "-p", str(play.pid))
        dead = run(*GDB, *options, "-ex", "p/r locks[0].ours", program, play.core())
        for result in (live, dead):
            *printed, raw = re.findall(r"^\$\d+ = (.*)", result.stdout, re.M)
            self.assertEqual(len(printed), len(LOCKS), result.stderr)
            for text, (_, expected) in zip(printed, LOCKS):
                self.assertRegex(text, f"^<{expected.format(*threads)}>$")
            self.assertIn("lg_private", raw)

    def test_loaded_with_a_stripped_library(self) -> None:
        library = self.folder / "liblockguard.so.0"
        run("strip", "-o", library, BUILD / "lib/.libs/liblockguard.so.0")
        scripts = self.folder / "auto-load"
        (scripts / self.folder.relative_to("/")).mkdir(parents=True)
        shutil.copy(SCRIPT, f"{scripts}{library}-gdb.py")
        options: List[Word] = ["-iex", f"add-auto-load-scripts-directory {scripts}"]
        options += ["-iex", f"add-auto-load-safe-path {scripts}"]
        self.check_printed(self.start_actors(ACTORS, LD_PRELOAD=library), ACTORS, options)

    def test_sourced_for_a_static_link(self) -> None:
        self.check_printed(self.start_actors(STATIC_ACTORS), STATIC_ACTORS, ["-x", SCRIPT])

    def test_script_has_the_fields_of_the_header(self) -> None:
        header = (HERE.parents[1] / "lib/api/layout.h").read_text()
        body = re.sub(r"/\*.*?\*/", "", header.split("char magic[16];")[1].split("};")[0])
        body = re.sub(r"struct pool_layout (\w+)", r"\1_chunks \1_chunk_count \1_item_size", body)
        fields = re.findall(r"\w+", body.replace("uintptr_t", ""))
        self.assertEqual(SCRIPT.read_text().split('FIELDS = """')[1].split('"')[0].split(), fields)


if __name__ == "__main__":
    support.main()
