from pathlib import Path

import pytest

import hirmdb


@pytest.fixture(scope="session")
def zoo():
    """Birds, their ratings of foods and whom they know, with a model. Tests leave it as it is."""
    with hirmdb.connect() as db:
        db.execute((Path(__file__).parent / "cases" / "zoo.sql").read_text())
        yield db


@pytest.fixture
def scratch(zoo):
    """The same, in a transaction that is rolled back."""
    zoo.execute("BEGIN")
    yield zoo
    zoo.execute("ROLLBACK")
