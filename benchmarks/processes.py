"""Runs a command, and measures its time and peak memory. Needs Linux or macOS."""

import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

# A process inherits its parent's peak memory as the least of its own, so a small one starts it.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Run:
    wall: float
    cpu: float
    megabytes: float
    lines: list[str]  # of standard output
    moments: list[float]  # when each line came


def run(*command: object) -> Run:
    words = [str(word) for word in command]
    lines, moments = [], []
    launch = [sys.executable, "-S", "-c", _LAUNCHER, *words]
    with tempfile.TemporaryFile("w+") as errors:
        with subprocess.Popen(launch, stdout=subprocess.PIPE, stderr=errors, text=True) as process:
            for line in process.stdout or ():
                lines.append(line.rstrip())
                moments.append(time.perf_counter())
        if process.returncode:
            errors.seek(0)
            raise SystemExit(f"{errors.read()}This command failed: {' '.join(words)}")
    wall, cpu, peak = map(float, lines.pop().split())
    megabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Run(wall, cpu, megabytes, lines, moments[:-1])


def python(*arguments: object) -> Run:
    return run(sys.executable, *arguments)
