"""A program written against release 0.1: each public name, argument, flag and view is used.

Lines are added here and never changed. What is checked is the form of each result.
"""

import json
from pathlib import Path

import brief_fits
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import hirmdb
from hirmdb.cli import main
from hirmdb.sklearn import HirmImputer

pytestmark = pytest.mark.filterwarnings("ignore::hirmdb.DataWarning")

STATUS = "model relations cells samples subsystems message"
PETS = "id species mass length mood visits barks coat born owner remark"
RESULTS = {
    "SHOW MODELS": "model database sources relations cells samples",
    "DESCRIBE MODEL kennel": "relation source domains type reason cells missing",
    "FIT MODEL kennel WITH (sweeps = 2, threads = 1)": STATUS,
    """CREATE OR REPLACE MODEL other FROM
        pets KEY (id AS pet) IGNORE (remark, born) TYPES (
            species BOOLEAN, coat CATEGORY, visits COUNT, mass REAL, mood ROBUST, owner REFERENCE),
        owners, friends KEY (a AS pet, b AS pet) ABSENT IS FALSE,
        chases KEY (a AS pet, b AS pet) ABSENT IS UNKNOWN
    WITH (chains = 2, sweeps = 4, samples = 2, seconds = 60, seed = 1, structure = 'hirm',
        numbers = 'correlated', start = 'apart', dependent = [['mass', 'length']],
        independent = [['mass', 'mood']], threads = 1, scheduler = NULL)""": STATUS,
    """SELECT PREDICT(mass, given := {barks: true}, quantile := 0.5, model := kennel) AS a,
        CONFIDENCE(coat, given := {barks: true}, model := kennel) AS b,
        PROBABILITY(mass BETWEEN 1 AND 9, given := {barks: true}, model := kennel) AS c,
        SURPRISE(mass, given := {barks: true}, model := kennel) AS d,
        SURPRISE(pets, model := kennel) AS e,
        SIMILARITY(id, 1, context := mass, domain := pet, model := kennel) AS f,
        DEPENDENCE(mass, 'coat', model := kennel) AS g,
        MUTUAL_INFORMATION(barks, species, model := kennel) AS h
    FROM pets WHERE id < 3""": "a b c d e f g h",
    "FROM PREDICT(eaten(1, *), model := kennel)": "entity prediction probability observed",
    "FROM SIMILARITY(1, context := mass, model := kennel)": "entity similarity",
    "FROM DEPENDENCE(model := kennel)": "relation_1 relation_2 dependence",
    "FROM SUBSYSTEMS(model := kennel)": "subsystem relation certainty",
    "FROM CLUSTERS(context := mass, domain := pet, model := kennel)": (
        "domain entity cluster certainty"
    ),
    "FROM IMPUTE(pets, draws := 2, seed := 1, model := kennel)": f"{PETS} draw",
    "FROM IMPUTE((SELECT id, mass FROM pets), confidence := true, model := kennel)": (
        "id mass mass_confidence"
    ),
    "FROM SIMULATE(pets, 2, given := {barks: true}, seed := 1, model := kennel)": PETS,
    "FROM EVALUATE(holdout := 0.2, seed := 1, model := paper)": "relation metric model baseline",
    "FROM DIAGNOSE(model := kennel)": "quantity r_hat ess verdict",
    "FROM hirm_posterior.samples": "model sample chain weight log_score",
    "FROM hirm_posterior.relation_clusters": "model sample relation subsystem",
    "FROM hirm_posterior.entity_clusters": "model sample subsystem domain entity cluster",
    "FROM hirm_posterior.dependence": "model relation_1 relation_2 dependence",
    "FROM hirm_posterior.similarity WHERE entity_1 = '1'": (
        "model context domain entity_1 entity_2 similarity"
    ),
}
TEXT = "Pets\ncode|seen|mass\n1|01/02/24|4,5\n2|03/04/24|-99\n3|05/06/24|6,5\nThe end|x|y\n"
READING = {
    **{"encoding": "cp1250", "separator": "|", "decimal": ",", "dates": "dmy", "missing": ["-99"]},
    **{"text": ["code"], "header": True, "skip": 1, "footer": 1},
}
FLAGS = "--encoding cp1250 --separator | --decimal , --dates dmy --missing=-99 --text code "
FLAGS += "--header --skip 1 --footer 1"
FRAME = {"kind": ["cat", "dog"] * 5 + [None], "mass": [4.0, 20.0] * 5 + [4.0], "note": [None] * 11}


@pytest.fixture(autouse=True)
def _quick_and_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("hirmdb.core.sampler.fit", brief_fits.fit)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def kennel():
    with hirmdb.connect() as db:
        script = Path(__file__).with_name("kennel.sql").read_text()
        yield db.execute(script.replace("sweeps = 200", "sweeps = 8"))


@pytest.fixture
def command(capsys):
    def run(line, *more):
        assert main([*line.split(), *more]) == 0
        return capsys.readouterr().out

    return run


def test_the_module():
    assert (hirmdb.apilevel, hirmdb.paramstyle, hirmdb.threadsafety) == ("2.0", "qmark", 1)
    assert isinstance(hirmdb.__version__, str)
    assert issubclass(hirmdb.DataWarning, UserWarning)
    with pytest.raises(hirmdb.Error):
        hirmdb.connect().execute("DROP MODEL absent")


def test_statements_functions_and_views(kennel):
    for sql, columns in RESULTS.items():
        assert kennel.execute(sql).fetchall(), sql
        assert [column[0] for column in kennel.description] == columns.split(), sql
    kennel.execute("CREATE MODEL IF NOT EXISTS other FROM pets; DROP MODEL IF EXISTS other")


def test_connections():
    with hirmdb.connect(database="a.duckdb", read_only=False, config={"threads": 1}) as db:
        assert isinstance(db, hirmdb.Connection)
        db.register(view_name="pets", python_object=pd.DataFrame(FRAME))
        db.execute(query="CREATE MODEL m FROM pets WITH (seed = ?)", parameters=[1])
        db.executemany(query="SELECT PREDICT(kind, given := ?)", parameters=[[{"mass": 4}]])
        question = "SELECT PREDICT(mass, given := {kind: $kind}) AS mass"
        for ask in (db.sql, db.query, db.from_query):
            assert ask(query=question, alias="a", params={"kind": "cat"}).df().shape == (1, 1)
        with db.cursor() as cursor, db.duplicate() as other:
            assert len(cursor.execute("FROM IMPUTE(pets)").fetchmany(size=2)) == 2
            assert (len(cursor.fetchone()), len(cursor.fetchall())) == (3, 8)
            assert other.execute("SHOW MODELS").fetchone()[0] == "m"
        db.begin().execute("DROP MODEL m").rollback()
    with duckdb.connect("a.duckdb", read_only=True) as plain:
        db = hirmdb.connect(plain)
        assert db.model(name="m").name == "m"
        db.close()


def test_a_model(kennel):
    model = kennel.model("kennel")
    assert isinstance(model, hirmdb.Model)
    assert "mass" in str(model)
    assert model.plot_dependence(relations=["mass", "coat"]).axes
    assert model.plot_similarity(context="mass", domain="pet", entities=[1, 2]).axes
    assert model.plot_relation(relation="friends").axes
    assert model.plot_trace().axes
    assert "warmth" in kennel.model("paper").report(path="a.html").read_text("utf-8")


def test_loading(db):
    Path("pets.csv").write_text(TEXT)
    assert db.load(path="pets.csv", table="t", replace=True, **READING) == "t"
    assert db.execute("SELECT code, month(seen), mass FROM t").fetchall()[1] == ("2", 4, None)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch])
def test_filling_a_frame(library):
    frame = library(FRAME)
    options = {"ignore": ["note"], "types": {"kind": "CATEGORY"}, "chains": 2, "sweeps": 4}
    filled = hirmdb.impute(frame=frame, seed=1, **options)
    assert type(filled) is type(frame)
    assert pa.table(filled)["kind"].null_count == 0


def test_the_imputer():
    matrix = np.array([[1.5, 2], [2.5, np.nan], [3.5, 4]])
    assert not np.isnan(hirmdb.impute(matrix, 1)).any()
    effort = {"chains": 2, "sweeps": 4, "samples": 2, "structure": "irm", "threads": 1}
    imputer = HirmImputer(random_state=1, ignore=[0], types={1: "REAL"}, **effort)
    assert not np.isnan(imputer.fit(X=matrix, y=None).transform(X=matrix)).any()
    assert imputer.n_features_in_ == 2
    frame = pd.DataFrame(matrix, columns=["a", "b"])
    imputer = HirmImputer().set_output(transform="pandas")
    assert list(imputer.fit_transform(frame)) == list(imputer.feature_names_in_) == ["a", "b"]


def test_the_magics():
    from IPython.core.interactiveshell import InteractiveShell

    shell = InteractiveShell(user_ns={"mine": hirmdb.connect(), "number": 7})
    hirmdb.load_ipython_extension(shell)
    shell.run_cell_magic("hirm", "--db mine -o found", "SELECT $number AS n")
    assert shell.user_ns["found"]["n"][0] == 7
    assert shell.run_line_magic("hirm", "") is shell.user_ns["mine"]


def test_the_commands_for_files(command):
    Path("pets.csv").write_text(TEXT)
    assert "t: 3 rows" in command(f"load a.duckdb pets.csv --table t --replace {FLAGS}")
    assert "-99" not in command(f"impute pets.csv --seed 1 {FLAGS}")
    command(f"impute pets.csv -o pets.xlsx {FLAGS}")
    command("impute pets.xlsx --output pets.json --sheet Sheet1 --no-header --skip 1")
    assert len(json.loads(Path("pets.json").read_text())) == 3


def test_the_commands_for_databases(command):
    assert "PREDICT" in command("demo a.duckdb")
    Path("a.sql").write_text("SELECT 7 AS n")
    assert command("sql a.duckdb --read-only --format csv -f a.sql") == "n\n7\n"
    assert json.loads(command("sql a.duckdb --format json --file a.sql")) == [{"n": 7}]
    assert "world" in command("sql a.duckdb --format table --command", "SHOW MODELS")
    command("sql a.duckdb -c", "CREATE MODEL small FROM borders")
    for flag in ("-o", "--output"):
        command(f"report a.duckdb small {flag} a{flag}.html")
        assert Path(f"a{flag}.html").exists()


def test_the_command_for_the_papers_files(command):
    Path("zoo.schema").write_text("bernoulli big animal\n")
    Path("zoo.obs").write_text("1 big bear\n0 big mouse\n")
    command("run zoo --mode irm --seed 1 --iters 2 --timeout 60")
    assert len(command("run zoo --load zoo.1.irm --verbose").splitlines()) == 10
    assert "zoo.10_hirm" in command("load a.duckdb zoo.obs zoo.schema zoo.10.hirm --replace")
