"""The session's settings change neither a model nor an answer."""

import warnings

import duckdb
import pytest
from support import rows

import hirmdb

TABLES = """
CREATE TABLE "Pets" AS SELECT i AS "Id", ['cat', 'Cat', 'dog'][i % 3 + 1] AS "Kind",
    CASE WHEN i > 0 THEN 4 + i % 3 * 20 + sin(i) END AS "mass", i % 5 AS "fleas",
    CASE WHEN i > 1 THEN i % 2 = 0 END AS "tame", ['a', 'b'][i % 2 + 1]::ENUM('b', 'a') AS "size",
    md5((i % 2)::VARCHAR)::UUID AS "owner", (i % 2)::HUGEINT << 70 AS "big",
    (i / 4)::DECIMAL(9, 2) AS "price"
FROM range(24) t(i);
CREATE TABLE "times" AS
SELECT "at"::DATE AS "day", "at", "at"::TIMESTAMP_S AS "s", "at"::TIMESTAMP_MS AS "ms",
    "at"::TIMESTAMP_NS AS "ns", "zoned", CAST("zoned" AS NANOSECONDS) AS "zoned_ns",
    "at"::TIME AS "clock", CAST("at"::TIME AS FINE_TIME) AS "fine",
    ("at"::TIME || '+02')::TIMETZ AS "zoned_clock", "at" - DATE '2020-01-01' AS "took", "side"
FROM (SELECT "at", ("at" || '+00')::TIMESTAMPTZ AS "zoned", i % 2 = 0 AS "side"
      FROM (SELECT i, CASE WHEN i > 0 THEN TIMESTAMP '2020-03-08 05:00' + to_minutes(i * i) END
            AS "at" FROM range(20) t(i)));
CREATE TABLE "visits" AS SELECT "zoned", "zoned_ns", "zoned_clock", "side" FROM "times", range(2)
    WHERE "at" < '2020-03-08 05:10';
CREATE TABLE "knows" AS SELECT i AS "a", (i * 7) % 24 AS "b" FROM range(1, 12) t(i);
"""
if duckdb.__version__ < "2":
    TABLES = TABLES.replace("NANOSECONDS", "TIMESTAMPTZ").replace("FINE_TIME", "TIME")
TABLES = TABLES.replace("NANOSECONDS", "TIMESTAMPTZ_NS").replace("FINE_TIME", "TIME_NS")
FIT = """
CREATE MODEL "m" FROM "Pets" TYPES ("fleas" COUNT, "owner" CATEGORY, "big" CATEGORY), "times",
    "visits" TYPES ("zoned" CATEGORY, "zoned_ns" CATEGORY, "zoned_clock" CATEGORY),
    "knows" KEY ("a" AS "Pets", "b" AS "Pets") WITH (chains = 1, sweeps = 3)
"""
QUERIES = [
    'FROM IMPUTE("Pets", confidence := true)',
    'FROM IMPUTE("Pets", draws := 2)',
    'FROM IMPUTE("times")',
    'FROM IMPUTE("times", draws := 2)',
    'FROM SIMULATE("Pets", 3, given := {"Kind": \'Cat\'})',
    'FROM SIMULATE("visits", 3)',
    """SELECT PREDICT("Kind"), PREDICT("mass", quantile := 0.3), CONFIDENCE("tame"),
        SURPRISE("Pets"), PROBABILITY("Kind" IN ('cat', 'dog')), PROBABILITY("Kind" < 'cat'),
        PROBABILITY("size" < 'a'), SIMILARITY("Id", 3), PREDICT("mass"("Id" + 1)) FROM "Pets\"""",
    """SELECT SURPRISE("times"), PREDICT("day"), PREDICT("zoned_ns"), PREDICT("zoned_clock"),
        PROBABILITY("zoned" < '2020-03-08 07:00:00+00') FROM "times\"""",
    'SELECT SURPRISE("visits"), PREDICT("zoned_ns") FROM "visits"',
    'FROM SIMILARITY(3, context := "mass")',
    'FROM PREDICT("knows"(1, *))',
    'FROM CLUSTERS(context := "mass")',
    "FROM DEPENDENCE()",
    "FROM (DESCRIBE MODEL m)",
    "FROM (SHOW MODELS)",
    "FROM hirm_posterior.entity_clusters",
    "FROM hirm_posterior.relation_clusters",
]
# Those of duckdb_settings() that bear on names, order, types, arithmetic, errors or Arrow.
SESSIONS = {
    "names and arrow": [
        "preserve_identifier_case = 'uppercase'",
        "TimeZone = 'Asia/Kathmandu'",
        "arrow_output_version = '1.5'",
        "arrow_output_list_view = true",
        "arrow_lossless_conversion = true",
        "show_behavior = 'setting'",
        "enable_view_dependencies = true",
        "enable_macro_dependencies = true",
        "immediate_transaction_mode = true",
    ],
    "order and arithmetic": [
        "default_order = 'DESC'",
        "default_null_order = 'NULLS_FIRST'",
        "preserve_insertion_order = false",
        "default_collation = 'nocase'",
        "integer_division = true",
        "ieee_floating_point_ops = false",
        "disable_timestamptz_casts = true",
        "arrow_large_buffer_size = true",
        "errors_as_json = true",
    ],
    "calendar and locks": [
        "TimeZone = 'America/New_York'",
        "Calendar = 'japanese'",
        "preserve_identifier_case = 'lowercase'",
        "enable_optimizer = false",
        "dialect_compatibility_mode = 'spark'",
        "python_enable_replacements = false",
        "search_path = 'elsewhere,main'",
        "enable_logging = true",
        "warnings_as_errors = true",
        "lock_configuration = true",
    ],
}


def answers(path, settings):
    """As text, made in a session with no settings from tables that the queries have filled."""
    with warnings.catch_warnings(action="ignore"), hirmdb.connect(path) as db:
        db.execute(f"{TABLES} CREATE SCHEMA elsewhere")
        for setting in settings:
            db.execute(f"SET {setting}")
        db.execute(FIT).fetchall()
        for number, query in enumerate(QUERIES):
            db.execute(f"CREATE OR REPLACE TABLE main.answer_{number} AS {query}")
    with duckdb.connect(path) as plain:
        plain.execute("SET TimeZone = 'UTC'")
        text = "SELECT COLUMNS(*)::VARCHAR COLLATE C FROM answer_{} ORDER BY ALL"
        return {query: rows(plain, text.format(n)) for n, query in enumerate(QUERIES)}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return answers(tmp_path_factory.mktemp("plain") / "pets.duckdb", ["TimeZone = 'UTC'"])


@pytest.mark.skipif(duckdb.__version__ < "2", reason="several settings are new in DuckDB 2")
@pytest.mark.parametrize("session", SESSIONS)
def test_a_session_changes_no_answer(tmp_path, expected, session):
    found = answers(tmp_path / "pets.duckdb", SESSIONS[session])
    for query in QUERIES:
        assert found[query] == expected[query], query
    with hirmdb.connect(tmp_path / "pets.duckdb") as db:
        assert len(rows(db, 'SELECT PREDICT("mass"(1))')) == 1
