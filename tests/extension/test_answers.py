"""The extension answers as hirmdb's own connection does."""

import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import duckdb
import pytest
from extension_support import ZOO, ask, cases, through_extension
from support import rows

import hirmdb
from hirmdb.base.quoting import literal

ALL = dict.fromkeys(query.removesuffix(";") for _, *pair in cases("equal.sql") for query in pair)
QUERIES = [query for query in ALL if "PIVOT" not in query]  # query() takes none without IN


@pytest.fixture(scope="module")
def own(zoo_file, tmp_path_factory):
    with hirmdb.connect(shutil.copy(zoo_file, tmp_path_factory.mktemp("own"))) as db:
        yield db


@pytest.fixture(scope="module")
def expected(own):
    return {query: comparable(rows(own, query)) for query in QUERIES}


@pytest.fixture(scope="module")
def zoo(host, zoo_file):
    host.execute(f"ATTACH {literal(str(zoo_file))} (READ_ONLY)")
    with host.cursor() as connection:
        yield connection.execute("USE aviary")
    host.execute("DETACH aviary")


def comparable(found):
    """A sum may be taken in another order."""
    return sorted(repr([f"{v:.9g}" if isinstance(v, float) else v for v in row]) for row in found)


def test_python_gives_the_same_rows(zoo, expected):
    assert {query: comparable(ask(zoo, query)) for query in QUERIES} == expected


def test_the_cli_fits_and_gives_the_same_rows(loadable, expected, tmp_path):
    tables, model = ZOO.read_text().split("CREATE MODEL")
    script = [
        f"LOAD {literal(str(loadable))}",
        tables,
        f"SELECT hirm_run({literal('CREATE MODEL' + model)})",
        *(f"CREATE TABLE t{n} AS {through_extension(query)}" for n, query in enumerate(QUERIES)),
        "SELECT hirm_release();",
    ]
    path = tmp_path / "cli.duckdb"
    command = [sys.executable, "-m", "duckdb_cli", "-unsigned", "-bail", path]
    done = subprocess.run(command, input=";\n".join(script), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list(tmp_path.iterdir()) == [path]  # no log is left beside it
    with hirmdb.connect(path) as db:
        found = {query: comparable(rows(db, f"FROM t{n}")) for n, query in enumerate(QUERIES)}
    assert found == expected


@pytest.mark.parametrize(
    "query",
    [
        "SELECT id, PREDICT(mass) AS m FROM birds ORDER BY m DESC, id",
        "FROM IMPUTE(birds, confidence := true)",
        "FROM IMPUTE(birds) ORDER BY bill, id",
        "FROM SIMILARITY(3)",
        "PIVOT birds ON ringed IN (true, false) USING max(PREDICT(mass)) GROUP BY id ORDER BY 1",
        "FROM NEIGHBOURS(3)",
        "FROM SUSPECTS(birds)",
        "FROM RULES()",
        "SELECT REASONS(mass) FROM fresh",
        "SHOW MODELS",
        "DESCRIBE MODEL zoo -- a comment",
    ],
)
def test_order_names_and_types_are_kept(zoo, own, query):
    theirs, ours = zoo.sql(through_extension(query)), own.sql(query)
    assert (theirs.columns, theirs.types) == (ours.columns, ours.types)
    assert theirs.fetchall() == ours.fetchall()


@pytest.mark.parametrize(
    ("macro", "call"),
    [
        ("hirm.predict(b, species)", "PREDICT(species)"),
        ("hirm.predict(b, b.bill, model := 'zoo')", "PREDICT(bill)"),
        ("hirm.predict(b, mass)", "PREDICT(mass)::INTEGER"),
        ("hirm.predict(b, ringed)", "PREDICT(ringed)"),
        ("hirm.predict(b, hatched)", "PREDICT(hatched)"),
        ("hirm.confidence(b, island)", "CONFIDENCE(island)"),
        ("hirm.probability(b, species, 'auk')", "PROBABILITY(species = 'auk')"),
        ("hirm.probability(b, ringed, id < 9)", "PROBABILITY(ringed = (id < 9))"),
        ("hirm.surprise(b, bill)", "SURPRISE(bill)"),
        ("hirm.surprise(b)", "SURPRISE(b)"),
        ("hirm.similarity(id, 3, context := 'bill')", "SIMILARITY(id, 3, context := bill)"),
        ("hirm.similarity(id, b.id)", "SIMILARITY(id, b.id)"),
        ("hirm.similarity('cod', 'eel')", "SIMILARITY('cod', 'eel')"),
        ("hirm.dependence('bill', 'ringed')", "DEPENDENCE(bill, ringed)"),
    ],
)
def test_a_row_function_is_the_call_of_its_name(zoo, own, macro, call):
    theirs, ours = zoo.sql(f"SELECT {macro} FROM birds b"), own.sql(f"SELECT {call} FROM birds b")
    assert theirs.types == ours.types
    assert theirs.fetchall() == ours.fetchall()


def test_row_functions_work_in_a_filter_and_on_frames(zoo, own):
    wanted = rows(own, "SELECT id FROM birds WHERE PREDICT(species) = 'auk'")
    kept = zoo.table("birds").filter("hirm.predict(birds, species) = 'auk'")
    assert kept.select("id").fetchall() == wanted
    predicted = zoo.sql(through_extension("SELECT id, PREDICT(species) AS s FROM birds"))
    assert predicted.filter("s = 'auk'").select("id").fetchall() == wanted
    frame = own.sql("FROM birds").to_arrow_table()  # noqa: F841
    query = "SELECT id FROM frame WHERE hirm.predict(frame, species) = 'auk'"
    assert zoo.execute(query).fetchall() == wanted


def test_a_row_may_have_columns_of_any_type(zoo, own):
    source = (
        "(SELECT *, 'west'::ENUM('north', 'west') AS island, NULL AS species, 1.5::DOUBLE AS bill "
        "FROM test_all_types())"
    )
    wanted = rows(own, f"SELECT PREDICT(bill) FROM {source}")
    assert rows(zoo, f"SELECT hirm.predict(t, bill) FROM {source} t") == wanted


def test_many_batches_from_several_connections_at_once(zoo, own):
    source = "(SELECT island, bill + range / 50 AS bill, mass FROM birds, range(50)) AS t"
    wanted = comparable(rows(own, f"SELECT bill, CONFIDENCE(island) FROM {source}"))
    queries = [
        f"SELECT bill, hirm.confidence(t, island) FROM {source}",
        through_extension(f"SELECT bill, CONFIDENCE(island) FROM {source}"),
    ]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(
            lambda query: comparable(rows(zoo.cursor().execute("USE aviary"), query)), queries * 2
        )
        assert list(found) == [wanted] * 4


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("FROM hirm.sql('SELECT PREDICT(spices) FROM birds')", "Did you mean 'species'"),
        ("FROM hirm.sql('SELECT PREDICT(bill, quantile := id) FROM birds')", "strictly between"),
        ("FROM hirm.sql('SELECT PREDICT(bill) FROM brids')", "brids"),
        ("FROM hirm.sql('PIVOT birds ON ringed USING max(PREDICT(mass))')", "IN"),
        ("FROM hirm.sql('')", "takes one query"),
        ("FROM hirm.sql(NULL)", "cannot be NULL"),
        ("SELECT hirm_run('SELECT 1')", "FROM hirm.sql"),
        ("SELECT hirm_run('DROP MODEL zoo')", "read-only"),
        ("SELECT hirm_run()", "takes one text"),
        ("SELECT hirm.predict(bill, species) FROM birds", "is a DOUBLE, and no row"),
        ("SELECT hirm.predict(b, bill + 1) FROM birds b", "is no column of the row"),
        ("SELECT hirm.predict(b, bill, model := 'zo') FROM birds b", "Did you mean 'zoo'"),
        ("SELECT hirm.predict(b, bill, model := island) FROM birds b", "same for all rows"),
        ("SELECT hirm.predict(t, mass) FROM (SELECT 1 mass, 'inf'::REAL bill) t", "is infinite"),
        ("SELECT hirmdb_number(1, 2)", "Run it anew"),
        ("FROM hirm_rows()", "own use"),
    ],
)
def test_a_mistake_is_named(zoo, query, message):
    with pytest.raises(duckdb.Error, match=message) as raised:
        rows(zoo, query)
    assert "Traceback" not in str(raised.value)


def test_a_warning_is_shown_and_kept(zoo, capfd):
    rows(zoo, "SELECT hirm_warnings()")
    ask(zoo, "SELECT PREDICT(mass, given := {island: 'moon'}) FROM birds")
    [([warning],)] = rows(zoo, "SELECT hirm_warnings()")
    assert "has not seen 'moon' in island" in warning
    assert capfd.readouterr().err == f"Warning: {warning}\n"
    assert rows(zoo, "SELECT hirm_warnings()") == [([],)]
