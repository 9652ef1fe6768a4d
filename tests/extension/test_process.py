"""The worker's life, interrupts, letting go of the database, and installing."""

import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import duckdb
import pytest
from extension_support import BRIEF, ENDLESS, ask, connect, is_worker, run, wait_until, workers
from support import create_pets, rows

from hirmdb.base.quoting import literal
from hirmdb.cli import main
from hirmdb.extension import package

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="looks for workers in /proc")
FOR_EVER = f"CREATE MODEL m FROM pets {ENDLESS}"


def started(connection):
    create_pets(connection)
    run(connection, f"CREATE MODEL warm FROM pets {BRIEF}; DROP MODEL warm")


def ticks(process):
    return sum(map(int, Path(f"/proc/{process}/stat").read_text().split()[13:15]))


def is_idle(processes):
    before = sum(map(ticks, processes))
    time.sleep(0.2)
    return sum(map(ticks, processes)) == before


@needs_proc
@pytest.mark.parametrize(
    "statement", [FOR_EVER, "CREATE MODEL m FROM slow"], ids=["sampling", "reading"]
)
def test_an_interrupt_stops_a_fit_and_stores_nothing(plain, statement):
    started(plain)
    plain.execute("CREATE VIEW slow AS FROM range(10000000000000) WHERE hash(range) = 1")
    before = workers()
    threading.Timer(0.5, plain.interrupt).start()
    with pytest.raises(duckdb.Error, match=r"(?i)interrupt"):
        run(plain, statement)
    wait_until(lambda: is_idle(before))
    assert ask(plain, "SHOW MODELS") == []
    assert workers() == before


def test_ctrl_c_stops_a_fit_and_reaches_the_host(plain):
    started(plain)
    heard = threading.Event()
    before = signal.signal(signal.SIGINT, lambda *_: heard.set())  # one that DuckDB does not notice
    try:
        threading.Timer(0.5, os.kill, [os.getpid(), signal.SIGINT]).start()
        with pytest.raises(duckdb.Error, match=r"(?i)interrupt"):
            run(plain, FOR_EVER)
        assert heard.wait(10)
    finally:
        signal.signal(signal.SIGINT, before)
    assert ask(plain, "SHOW MODELS") == []


@needs_proc
def test_the_life_of_a_worker(loadable, tmp_path):
    """One test, since every start takes a second."""
    others, path = workers(), tmp_path / "pets.duckdb"
    with connect(loadable, path) as connection:
        assert workers() == others  # none until it is needed
        started(connection)
        [first] = workers() - others
        threading.Timer(0.3, os.kill, [first, signal.SIGKILL]).start()
        with pytest.raises(duckdb.Error, match="worker process ended"):
            run(connection, FOR_EVER)

        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        run(connection, f"CREATE MODEL m FROM pets {BRIEF}")
        [second] = workers() - others
        (secret := tmp_path / "secret.csv").write_text("n\n3\n")
        for query in (
            f"SELECT PREDICT(mass) FROM {literal(str(secret))}",
            f"FROM SIMULATE(pets, (FROM read_csv({literal(str(secret))})))",
        ):
            with pytest.raises(duckdb.Error, match="disabled"):
                ask(connection, query)
        with pytest.raises(duckdb.Error, match="switched off external access"):
            run(connection, f"FIT MODEL m WITH (scheduler = {literal(f'inproc://{tmp_path}')})")

        rows(connection, "SELECT hirm_release()")
        assert not is_worker(second)
        with pytest.raises(duckdb.Error, match="has let go of this database"):
            ask(connection, "SHOW MODELS")
    assert not path.with_suffix(".duckdb.wal").exists()
    opener = f"import duckdb; duckdb.connect({str(path)!r}).execute('FROM pets')"
    subprocess.run([sys.executable, "-c", opener], check=True)


@needs_proc
def test_a_worker_ends_with_its_host_even_in_a_fit(loadable):
    program = f"""
import duckdb
db = duckdb.connect(config={{"allow_unsigned_extensions": True}})
db.execute("LOAD '{loadable}'; CREATE TABLE pets AS SELECT sin(range) AS x FROM range(50)")
print(db.execute("SELECT hirm_run('SHOW MODELS')").fetchall(), flush=True)
db.execute("SELECT hirm_run('{FOR_EVER}')").fetchall()
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as host:
        try:
            host.stdout.readline()
            [worker] = workers(host.pid)
            wait_until(lambda: not is_idle([worker]))
        finally:
            host.kill()
    wait_until(lambda: not is_worker(worker))


def test_the_command_prints_only_a_path_that_loads(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    assert main(["extension"]) == main(["extension"]) == 0
    first, second = capsys.readouterr().out.splitlines()
    assert first == second
    assert Path(first).is_relative_to(tmp_path)
    duckdb.connect(tmp_path / "fixed.duckdb").close()
    with connect(first, tmp_path / "fixed.duckdb", read_only=True) as connection:
        assert rows(connection, "FROM duckdb_functions() WHERE function_name = 'hirm_run'")


def test_a_signed_repository_needs_no_flag(tmp_path, capsys, monkeypatch):
    pytest.importorskip("cryptography")
    status = main(["extension", "--repository", "--folder", str(tmp_path / "signed")])
    if duckdb.__version__.startswith("1."):
        assert (status, "DuckDB 2 or later" in capsys.readouterr().err) == (1, True)
        return
    monkeypatch.setenv("HOME", str(tmp_path))
    with duckdb.connect() as connection:
        connection.execute(capsys.readouterr().out).fetchall()
    with duckdb.connect() as connection:
        connection.execute("LOAD hirmdb FROM hirm")
        assert rows(connection, "SELECT hirm_release()") == [(True,)]


def test_a_library_that_was_not_built_is_explained(tmp_path, capsys, monkeypatch):
    (tmp_path / "_unbuilt.txt").write_text("The reason: it needs Linux or macOS")
    monkeypatch.setattr(package, "_HERE", tmp_path)
    assert main(["extension", "--folder", str(tmp_path)]) == 1
    printed = capsys.readouterr()
    assert (printed.out, "needs Linux or macOS" in printed.err) == ("", True)


def test_a_python_that_has_moved_is_named(tmp_path):
    moved = package.write(tmp_path, package.unsigned(package.library(), [str(tmp_path / "gone")]))
    with connect(moved) as connection, pytest.raises(duckdb.Error, match=r"gone.*has moved"):
        run(connection, "SHOW MODELS")


def test_a_file_from_another_release_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(package, "VERSION", "0.0.1")
    old = package.write(tmp_path, package.unsigned(package.library(), package.worker_command()))
    with connect(old) as connection, pytest.raises(duckdb.Error, match="another release"):
        run(connection, "SHOW MODELS")


def test_a_database_named_hirm_is_explained_and_let_go(loadable, tmp_path):
    path = tmp_path / "hirm.duckdb"
    with pytest.raises(duckdb.Error, match="that name is taken"), connect(loadable, path):
        pass
    duckdb.connect(path, read_only=True).close()
