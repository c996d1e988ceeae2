"""Real programs to run under lg-run. Each workload checks its result and returns its seconds."""

import contextlib
import functools
import gzip
import lzma
import os
import pwd
import random
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, Dict, Iterator, List, NamedTuple, Tuple

DEADLINE = 300


class WrongResult(Exception):
    pass


class Setting(NamedTuple):
    """How to start the program, and how much work to give it: 1 is about half a second."""

    prefix: List[str]
    environment: Dict[str, str]
    scale: float

    def times(self, count: int) -> int:
        return max(1, round(count * self.scale))


def require(condition: object, problem: str, output: bytes = b"") -> None:
    if not condition:
        raise WrongResult(f"{problem}\n{output[-2000:].decode(errors='replace')}")


def timed(setting: Setting, command: str, *more: str, data: bytes = b"") -> Tuple[float, bytes]:
    began = time.perf_counter()
    done = subprocess.run(
        [*setting.prefix, *command.split(), *more],
        env=setting.environment,
        input=data,
        capture_output=True,
        timeout=DEADLINE,
        check=False,
    )
    seconds = time.perf_counter() - began
    require(done.returncode == 0, f"{command}: exit status {done.returncode}", done.stderr)
    require(b"lg-run:" not in done.stderr, f"{command}: a report", done.stderr)
    return seconds, done.stdout


@functools.lru_cache(maxsize=None)
def prose(size: int) -> bytes:
    generator = random.Random(1)
    words = [b"%x" % generator.getrandbits(24) for _ in range(5000)]
    return b" ".join(generator.choices(words, k=size // 7))


def pigz(setting: Setting) -> float:
    data = prose(setting.times(16_000_000))
    seconds, packed = timed(setting, "pigz -p 4 -b 32", data=data)
    require(gzip.decompress(packed) == data, "pigz changed the data")
    return seconds


def xz(setting: Setting) -> float:
    data = prose(setting.times(6_000_000))
    seconds, packed = timed(setting, "xz -1 -T4 --block-size=128KiB", data=data)
    require(lzma.decompress(packed) == data, "xz changed the data")
    return seconds


PYTHON_THREADS = """
import concurrent.futures as f, sys
with f.ThreadPoolExecutor(4) as pool:
    print(sum(pool.map(lambda n: n + sum(range(1000)) - 499500, range(int(sys.argv[1])))))
"""


def python(setting: Setting) -> float:
    count = setting.times(12000)
    interpreter = shutil.which("python3", path=os.defpath) or sys.executable  # the system's
    seconds, output = timed(setting, "", interpreter, "-c", PYTHON_THREADS, str(count))
    require(int(output) == sum(range(count)), "python3 got the wrong sum", output)
    return seconds


def sysbench(setting: Setting, options: str, events: int) -> float:
    seconds, output = timed(setting, f"sysbench --threads=4 --time=0 {options} run")
    require(re.search(rb"total number of events: +%d\n" % events, output), "lost events", output)
    return seconds


def sysbench_mutex(setting: Setting) -> float:
    """Its defaults, but for the length: 4096 mutexes and 10000 empty loops for each lock."""
    return sysbench(setting, f"mutex --mutex-locks={setting.times(50000)}", 4)


def sysbench_threads(setting: Setting) -> float:
    events = setting.times(500)
    return sysbench(setting, f"threads --events={events}", events)


def db_bench(setting: Setting) -> float:
    keys = setting.times(12000)
    with tempfile.TemporaryDirectory() as folder:
        command = f"db_bench --benchmarks=fillseq,readrandom --threads=4 --num={keys} --seed=1"
        seconds, output = timed(setting, command, "--write_buffer_size=1000000", f"--db={folder}")
    require(b"(%d of %d found)" % (keys, keys) in output, "db_bench lost keys", output)
    return seconds


@contextlib.contextmanager
def memcached_server(setting: Setting) -> Iterator[int]:
    """Yields the port, which the server chooses itself and writes to a file once it listens."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        ports = Path(folder, "ports")
        user = pwd.getpwuid(os.getuid()).pw_name
        server = subprocess.Popen(
            [*setting.prefix, *"memcached -l 127.0.0.1 -p -1 -U 0 -t 4 -m 512 -u".split(), user],
            env={**setting.environment, "MEMCACHED_PORT_FILENAME": str(ports)},
            stdout=errors,
            stderr=errors,
        )
        try:
            give_up = time.monotonic() + DEADLINE
            while not ports.exists():
                require(server.poll() is None and time.monotonic() < give_up, "no memcached")
                time.sleep(0.005)
            yield int(ports.read_text().split()[2])
            require(server.poll() is None, "memcached died")
        finally:
            server.kill()  # a clean stop takes it a second
            server.wait()
        errors.seek(0)
        output = errors.read()
        require(b"lg-run:" not in output, "memcached: a report", output)


def memcached(setting: Setting) -> float:
    keys = setting.times(3000)
    with memcached_server(setting) as port:
        load = f"memcslap --servers=127.0.0.1:{port} --concurrency=4 --execute-number={keys}"
        client = setting._replace(prefix=[])
        seconds = sum(timed(client, f"{load} --test={test}")[0] for test in ("set", "get"))
        with socket.create_connection(("127.0.0.1", port), DEADLINE) as connection:
            connection.sendall(b"set k 0 0 2\r\n41\r\nincr k 1\r\nstats\r\nquit\r\n")
            answer = connection.makefile("rb").read()
    require(answer.startswith(b"STORED\r\n42\r\n"), "memcached: wrong value", answer)
    for counter in (b"get_hits %d" % (4 * keys), b"get_misses 0", b"cmd_set %d" % (5 * keys + 1)):
        require(b"STAT %s\r\n" % counter in answer, f"memcached: expected {counter!r}", answer)
    return seconds


class Workload(NamedTuple):
    name: str
    run: Callable[[Setting], float]
    needs: List[str]

    def is_installed(self) -> bool:
        return all(map(shutil.which, self.needs))


WORKLOADS = [
    Workload("memcached", memcached, ["memcached", "memcslap"]),
    Workload("sysbench-mutex", sysbench_mutex, ["sysbench"]),
    Workload("sysbench-threads", sysbench_threads, ["sysbench"]),
    Workload("db_bench", db_bench, ["db_bench"]),
    Workload("pigz", pigz, ["pigz"]),
    Workload("xz", xz, ["xz"]),
    Workload("python3", python, []),
]
