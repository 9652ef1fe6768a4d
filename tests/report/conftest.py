import os
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import hirmdb

os.environ["MPLBACKEND"] = "agg"

PREAMBLE = """
import os, sys
sys.path.append({tests!r})
os.chdir({folder!r})
os.environ.update({variables!r})
import brief_fits, hirmdb.core.sampler
hirmdb.core.sampler.fit = brief_fits.fit
get_ipython().extension_manager.loaded.discard("hirmdb")
%reset -f
"""


@pytest.fixture(scope="session")
def zoo_file(tmp_path_factory):
    """A database whose model `zoo` has two subsystems, one wrong cell, and names full of markup.

    Even animals are cats, which are light, purr and eat fish. Whether an animal lives in the north,
    and so has a thick coat and sleeps in winter, has nothing to do with that.
    """
    random, number = np.random.default_rng(0), np.arange(60)
    cat, north = number % 2 == 0, number // 2 % 2 == 0
    names = ["<script>alert(1)</script>", "Émile $x$", *(f"animal {n}" for n in number[2:])]
    mass = random.normal(np.where(cat, 4, 20), 0.5).round(2)
    mass[10] = 20.25
    animals = pa.table(
        {
            "name": names,
            "species": pa.array(
                np.where(cat, "cat", "<b>dog</b>"), mask=np.isin(number, [4, 5, 7])
            ),
            "mass": mass,
            "purrs": cat,
            r"cost in $\frac$ <img src=x>": np.where(cat, "low", "high"),
            "north": north,
            "coat": np.where(north, "thick", "thin"),
            "sleeps": north,
            "born": (np.where(north, 11000, 18000) + random.integers(300, size=60)).astype("M8[D]"),
            "nothing": pa.nulls(60, pa.int32()),
        }
    )
    foods = [("fish", "mice", "milk"), ("bones", "beef", "shoes")]
    eats = [{"name": n, "food": food} for i, n in enumerate(names) for food in foods[i % 2]]
    path = tmp_path_factory.mktemp("zoo") / "zoo.duckdb"
    with hirmdb.connect(path) as db:
        db.from_arrow(animals).create("animals")
        db.from_arrow(pa.Table.from_pylist(eats)).create("eats")
        db.execute(
            "CREATE MODEL zoo FROM animals KEY (name), eats KEY (name, food) WITH (chains = 2, "
            "sweeps = 40, samples = 16, independent = [['species', 'north']], "
            "dependent = [['species', 'mass', 'eats'], ['north', 'born']])"
        )
    return path


@pytest.fixture(scope="session")
def zoo_db(zoo_file):
    with hirmdb.connect(zoo_file, read_only=True) as db:
        yield db


@pytest.fixture(scope="session")
def zoo(zoo_db):
    return zoo_db.model("zoo")


@pytest.fixture(scope="session")
def run_notebook(tmp_path_factory):
    """Runs notebooks in one Jupyter kernel, with brief fits. Each starts bare, in a new folder."""
    nbclient, nbformat = pytest.importorskip("nbclient"), pytest.importorskip("nbformat")
    client = nbclient.NotebookClient(nbformat.v4.new_notebook(), timeout=600)
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"} | {
        "IPYTHONDIR": str(tmp_path_factory.mktemp("ipython")),
        "PLOOMBER_STATS_ENABLED": "false",  # JupySQL would otherwise use the network
        "PLOOMBER_VERSION_CHECK_DISABLED": "true",
    }

    def run(notebook, *, allow_errors=False, **variables):
        preamble = PREAMBLE.format(
            tests=str(Path(__file__).parents[1]),
            folder=str(tmp_path_factory.mktemp("notebook")),
            variables=variables,
        )
        notebook.cells.insert(0, nbformat.v4.new_code_cell(preamble))
        client.nb, client.allow_errors = notebook, allow_errors
        for place, cell in enumerate(notebook.cells):
            client.execute_cell(cell, place)
        return notebook.cells[1:]

    with client.setup_kernel(env=environment):
        yield run
