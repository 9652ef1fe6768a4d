import sys

import pytest
from extension_support import ZOO, connect

import hirmdb
from hirmdb.extension import package

collect_ignore_glob = ["*.py"] if sys.platform == "win32" else []


@pytest.fixture(scope="session")
def loadable(tmp_path_factory):
    """The file that `hirmdb extension` writes, from the library that was installed."""
    contents = package.unsigned(package.library(), package.worker_command())
    return package.write(tmp_path_factory.mktemp("loadable"), contents)


@pytest.fixture(scope="session")
def zoo_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("zoo") / "aviary.duckdb"
    with hirmdb.connect(path) as db:
        db.execute(ZOO.read_text())
    return path


@pytest.fixture(scope="session")
def host(loadable):
    """Tests share a database, since each has a worker, which takes a second to start."""
    with connect(loadable) as connection:
        yield connection


@pytest.fixture
def plain(host):
    """Plain DuckDB with the extension, in an empty database."""
    host.execute("ATTACH ':memory:' AS scratch")
    with host.cursor() as connection:
        connection.execute("USE scratch")
        yield connection
    host.execute("DETACH scratch")
