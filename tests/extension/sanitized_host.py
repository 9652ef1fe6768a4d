"""Uses two builds of the extension, one with the real worker and one with mock_worker.py."""

import random
import sys
from collections import Counter

import duckdb
import pyarrow as pa
from extension_support import BRIEF, ask, connect, run
from support import create_pets

from hirmdb.extension.columns import batch_fields, fields
from hirmdb.extension.wire import Kind, pack

RECORDS = pa.array([[{"numbers": [1.0, None], "texts": ["longer than twelve bytes", "é"]}, None]])
ANSWERS = {
    "hirmdb_number": pa.array([None], pa.float64()),
    "hirmdb_text": pa.array(["longer than twelve bytes"]),
    "hirmdb_records": RECORDS,
}
EXTREMES = [0, 1, 7, 65, 2049, 2**31, 2**32 - 1, 2**61, 2**63, 2**64 - 8, 2**64 - 1]
TEMPORARY = "CREATE OR REPLACE TEMP TABLE t (a VARCHAR[], b DOUBLE)"


def framed(body):
    return pack([len(body)]) + body


def outcome(db, function, sent, *, then_end=False):
    arguments = f"'<<{sent.hex()}{'!' * then_end}>>'" + ", 1" * function.startswith("hirm_row")
    try:
        return db.execute(f"SELECT {function}({arguments})").fetchall()
    except duckdb.InvalidInputException as error:
        return next((k for k in ("cannot be read", "process ended") if k in str(error)), "failed")


def spoilt(body, generator, count):
    """Cut short, or with one number changed, though never the kind."""
    for _ in range(count):
        at = 8 * generator.randrange(1, len(body) // 8)
        changed = body[:at] + pack([generator.choice(EXTREMES)]) + body[at + 8 :]
        yield changed if generator.random() < 0.75 else body[: at + generator.randrange(8)]


def with_real_worker(db):
    create_pets(db, 3000)
    run(db, f"CREATE MODEL m FROM pets {BRIEF}")
    assert len(ask(db, "FROM IMPUTE(pets, confidence := true)")) == 3000
    assert len(ask(db, "FROM SIMILARITY(1)")) == 2999
    assert ask(db, "SELECT PROBABILITY(species IN ('cat', NULL, 'dog')) > 0.9") == [(True,)]
    query = "SELECT hirm.predict(t, mass) FROM (SELECT *, 1e0 AS mass FROM test_all_types()) t"
    assert len(db.execute(query).fetchall()) == 3


def with_mock_worker(db, count):
    generator, seen = random.Random(0), Counter()
    for function, array in ANSWERS.items():
        body = pack([Kind.ANSWER, *fields(array)])
        assert outcome(db, function, framed(body)) == [(array[0].as_py(),)]
        for size in (0, 3, 8, len(body)):
            assert outcome(db, function, framed(body)[:size], then_end=True) == "process ended"
        for bad in spoilt(body, generator, count):
            seen[str(outcome(db, function, framed(bad)))] += 1
    assert seen["cannot be read"] > count, seen  # the others have a changed value, which is valid

    outcome(db, "hirm_run", framed(pack([Kind.QUERY, TEMPORARY])))
    body = pack([Kind.APPEND, "t", *batch_fields([pa.array([["a"], None]), pa.array([1.0, None])])])
    for bad in spoilt(body, generator, count):
        assert outcome(db, "hirm_run", framed(bad)) in ("cannot be read", "failed")

    assert outcome(db, "hirm_sql", pack([2**62]), then_end=True) == "process ended"
    for function, body in [
        ("hirm_sql", b""),
        ("hirm_sql", pack([99, "text"])),
        ("hirm_sql", pack([Kind.FAILURE, b"unended!"])),
        ("hirm_sql", pack([Kind.WARNING, b"\xff\0"])),
        ("hirm_sql", pack([Kind.ANSWER, *fields(pa.array([b"\xc0\x80"]).view(pa.string()))])),
        ("hirm_sql", pack([Kind.ANSWER, *fields(pa.array(["one", "too many"]))])),
        ("hirm_sql", pack([Kind.ANSWER_BY, "SELECT 'no rows were lent'"])),
        ("hirm_row_number", pack([Kind.ANSWER_BY, "SELECT 'text'"])),
        ("hirm_row_number", pack([Kind.ANSWER_BY, "SELECT 1e0 FROM range(5000)"])),
        ("hirm_row_number", pack([Kind.ANSWER_BY, "SELECT 1e0 WHERE false"])),
    ]:
        assert outcome(db, function, framed(body)) == "cannot be read", body
    for kind in (Kind.QUERY, Kind.APPEND, Kind.EVALUATE):
        for text in ("", "no ) such thing", "random()"):
            assert outcome(db, "hirm_run", framed(pack([kind, text]))) == "failed"


if __name__ == "__main__":
    real, mock, count = sys.argv[1:]
    with connect(real) as connection:
        with_real_worker(connection)
    with connect(mock) as connection:
        with_mock_worker(connection, int(count))
