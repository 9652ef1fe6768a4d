import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

import hirmdb
from hirmdb.cli.demo import create_tables

# For `benchmarks`. It goes last, so that an installed hirmdb comes before the unbuilt sources.
sys.path.append(str(Path(__file__).resolve().parents[1]))

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    phases=[Phase.explicit, Phase.generate],  # shrinking can take minutes
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile(
    "thorough", settings.get_profile("seeded"), max_examples=5000, phases=list(Phase)
)
settings.load_profile("seeded")


@pytest.fixture
def db():
    """A connection to an empty database in memory."""
    with hirmdb.connect() as connection:
        yield connection


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("HIRMDB_DATA", default))
    if not folder.is_dir():
        pytest.skip("the public data sets are absent; set HIRMDB_DATA to their folder")
    return folder.resolve()


@pytest.fixture
def world():
    """A connection to the demo's tables, without a model."""
    with hirmdb.connect() as connection:
        create_tables(connection)
        yield connection
