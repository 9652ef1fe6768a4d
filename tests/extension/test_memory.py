"""The C code under AddressSanitizer. HIRMDB_MALFORMED sets how many messages of a kind are bad."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hirmdb.extension import package

HERE = Path(__file__).parent
SOURCES = sorted((HERE.parents[1] / "ext" / "loadable").glob("*.c"))
FLAGS = ["-g", "-shared", "-fPIC", "-pthread", "-Wall", "-Wextra", "-Werror"]
SANITIZE = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def runtime(name):
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("gcc"), reason="needs Linux's GCC")
def test_no_message_makes_it_touch_the_wrong_memory(tmp_path):
    preloaded = [runtime("libasan.so"), runtime("libstdc++.so")]
    if not all(map(os.path.isabs, preloaded)):
        pytest.skip("GCC's sanitizers are not installed")
    library = tmp_path / "library.so"
    subprocess.run(["gcc", *FLAGS, *SANITIZE, *SOURCES, "-ldl", "-o", library], check=True)
    unwatched = [shutil.which("env"), "-u", "LD_PRELOAD"]
    commands = {
        "real": package.worker_command(),
        "mock": [sys.executable, "-I", "-S", str(HERE / "mock_worker.py")],
    }
    files = [
        package.write(tmp_path / name, package.unsigned(library, [*unwatched, *command]))
        for name, command in commands.items()
    ]
    environment = os.environ | {
        "LD_PRELOAD": " ".join(preloaded),
        "ASAN_OPTIONS": "detect_leaks=0",  # Python has its own
        "PYTHONPATH": os.pathsep.join(filter(None, [str(HERE.parent), os.getenv("PYTHONPATH")])),
    }
    count = os.getenv("HIRMDB_MALFORMED", "6")
    command = [sys.executable, HERE / "sanitized_host.py", *files, count]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-6000:]
