"""A kill, Ctrl-C or a full disk leaves the tables and the earlier model as they were."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import QUICK, create_pets, posterior, rows

import hirmdb

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

CRASHES = Path(__file__).parents[2] / "benchmarks" / "crashes.py"

# The command line, which says when its chains are running.
ANNOUNCING = """
import contextlib, signal, sys
from hirmdb.cli import main
from hirmdb.engine.statements import fitting
signal.signal(signal.SIGINT, signal.default_int_handler)
fitting.progress_bar = lambda _: contextlib.nullcontext(lambda share: print(share, flush=True))
sys.exit(main())
"""


@pytest.fixture
def path(tmp_path):
    with hirmdb.connect(tmp_path / "pets.duckdb") as db:
        create_pets(db, count=2000)
        db.execute(f"CREATE MODEL m FROM pets {QUICK}")
    return tmp_path / "pets.duckdb"


def contents(path):
    with hirmdb.connect(path) as db:
        return rows(db, "FROM pets"), posterior(db), db.model("m")._stored().entry


def test_a_killed_fit_leaves_the_old_model_or_the_new():
    command = [sys.executable, CRASHES, "--kills", "5", "--rows", "1000"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "killed after writing began" in done.stdout


def test_ctrl_c_ends_a_fit_that_would_take_hours(path):
    before = contents(path)
    endless = "CREATE OR REPLACE MODEL m FROM pets WITH (chains = 2, sweeps = 10_000_000)"
    command = [sys.executable, "-c", ANNOUNCING, "sql", path, "-c", endless]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            _, complaint = process.communicate(timeout=60)
        finally:
            process.kill()
    assert (process.returncode, complaint) == (130, b"Interrupted.\n")
    assert contents(path) == before


def test_a_full_disk_leaves_the_old_model(path):
    before = contents(path)
    limited = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)); "
    program = limited + "from hirmdb.cli import main; raise SystemExit(main())"
    statement = "FIT MODEL m WITH (seed = 1, sweeps = 10)"
    command = [sys.executable, "-B", "-c", program, "sql", path, "-c", statement]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert "Traceback" not in done.stderr
    assert contents(path) == before
