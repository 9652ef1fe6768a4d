"""What the functions of a cell answer, in tables of every shape."""

import datetime
import itertools
import math
import warnings

import pytest
from support import QUICK, rows, scalar

import hirmdb


def test_predictions_follow_the_evidence(zoo):
    found = rows(zoo, "SELECT PREDICT(species), PREDICT(mass) FROM fresh WHERE bill > 0")
    assert [species for species, _ in found] == ["auk", "gull", "tern"]
    assert [mass for _, mass in found] == pytest.approx([900, 2900, 4900], abs=500)


def test_probabilities_of_the_seen_levels_add_up_to_one(zoo):
    totals = rows(
        zoo,
        "SELECT sum(PROBABILITY(b.species = level)) FROM birds b, "
        "unnest(['auk', 'gull', 'tern']) t(level) GROUP BY id",
    )
    assert totals == [(pytest.approx(1),)] * 90


def test_probabilities_of_all_boolean_rows_add_up_to_one(db):
    db.execute("CREATE TABLE t AS SELECT i % 2 a, i % 2 = 0 b, i % 3 = 0 c FROM range(30) r(i)")
    db.execute(f"CREATE MODEL m FROM t {QUICK}")
    every = ", ".join(map(str, itertools.product([0, 1], repeat=3)))
    total = scalar(db, f"SELECT sum(exp(-SURPRISE(r))) FROM (VALUES {every}) r(a, b, c)")
    assert total == pytest.approx(1)


@pytest.mark.parametrize("species", ["auk", "tern"])
def test_the_surprise_of_a_row_is_that_of_its_cells_each_given_those_before(zoo, species):
    west = "given := {island: 'west'}"
    row = "(SELECT ? AS species, 'west' AS island) t"
    [found] = rows(zoo, f"SELECT SURPRISE(t), SURPRISE(t, {west}) FROM {row}", [species])
    first = scalar(zoo, "SELECT -ln(PROBABILITY(island = 'west'))")
    second = scalar(zoo, f"SELECT -ln(PROBABILITY(species = ?, {west}))", [species])
    # The sum over a new bird's features is sampled, and the two ways sample it differently.
    assert found == pytest.approx((first + second, second), abs=0.05)


def test_a_cells_own_value_is_no_evidence(zoo):
    query = "SELECT PROBABILITY(species = 'auk'), CONFIDENCE(species) FROM ({})"
    changed = "SELECT * REPLACE ('tern' AS species) FROM birds"
    assert rows(zoo, query.format(changed)) == rows(zoo, query.format("FROM birds"))


def test_confidence_without_evidence(zoo):
    [(level, number, likeliest)] = rows(
        zoo, "SELECT CONFIDENCE(island), CONFIDENCE(bill), PROBABILITY(island = PREDICT(island))"
    )
    assert (level, number) == (pytest.approx(likeliest), 0)


def test_quantiles_invert_probabilities(zoo):
    query = "SELECT q, PROBABILITY(bill <= PREDICT(bill, quantile := q)) FROM fresh, unnest(?) t(q)"
    for share, found in rows(zoo, query, [[0.05, 0.5, 0.95]]):
        assert found == pytest.approx(share, abs=0.01)


def test_the_order_of_calls_does_not_matter(zoo):
    calls = ["PREDICT(bill)", "SURPRISE(birds)", "PREDICT(mass, quantile := 0.3)", "PREDICT(bill)"]
    forward = rows(zoo, f"SELECT {', '.join(calls)} FROM birds")
    backward = rows(zoo, f"SELECT {', '.join(calls[::-1])} FROM birds")
    assert forward == [row[::-1] for row in backward]


def test_an_unseen_level_is_unknown_with_one_warning(zoo):
    query = "SELECT DISTINCT PREDICT(mass), PREDICT(bill) FROM (SELECT {} island FROM range(5000))"
    for _ in range(2):
        with pytest.warns(hirmdb.DataWarning, match=r"'moon\d+' in island") as caught:
            found = rows(zoo, query.format("'moon' || range"))
        assert len(caught) == 1
    assert found == rows(zoo, query.format("NULL"))


def test_an_unseen_level_gets_a_floor(zoo):
    with warnings.catch_warnings(action="error"):
        floor = scalar(zoo, "SELECT PROBABILITY(island = 'moon')")
    assert 0 < floor < 0.001
    with pytest.warns(hirmdb.DataWarning):
        found = rows(zoo, "SELECT SURPRISE(island), SURPRISE(t) FROM (SELECT 'moon' AS island) t")
    assert found == [pytest.approx((-math.log(floor),) * 2)]


def test_candidates_come_best_first(zoo):
    links = zoo.sql("FROM PREDICT(knows(1, *))")
    assert links.columns == ["entity", "prediction", "probability", "observed"]
    chances = [chance for _, _, chance, _ in links.fetchall()]
    assert chances == sorted(chances, reverse=True)
    assert {entity % 3 for entity, *_ in links.fetchall()[:20]} == {1}
    assert scalar(zoo, "SELECT entity FROM PREDICT(stars(1, *)) LIMIT 1") == "eel"


@pytest.mark.parametrize(
    ("sql_type", "first", "second"),
    [
        ("ENUM('z', 'a''b')", "z", "a'b"),
        ("VARCHAR", "007", "7"),
        ("VARCHAR", "NULL", "nan"),
        ("BOOLEAN", "false", "true"),
        ("TINYINT", "0", "1"),
        ("BIGINT", str(2**60 + 1), str(2**61 + 1)),
        ("HUGEINT", str(2**100 + 1), str(2**101 + 1)),
        ("DECIMAL(5,2)", "9.50", "10.25"),
        ("DOUBLE", "0", "0.1"),
        ("UUID", "0" * 32, "f" * 32),
        ("DATE", "2020-01-01", "2021-01-01"),
    ],
)
def test_levels_and_keys_keep_their_type(db, sql_type, first, second):
    level = f"(CASE WHEN i % 2 = 0 THEN $1 ELSE $2 END)::{sql_type}"
    db.execute(
        f"CREATE TABLE t AS SELECT i, {level} v, i % 2 p FROM range(40) r(i)", [first, second]
    )
    db.execute("CREATE TABLE u AS SELECT DISTINCT v AS k, p AS q FROM t")
    db.execute(f"CREATE MODEL m FROM t KEY (i) TYPES (v CATEGORY), u KEY (k) {QUICK}")
    assert rows(db, "SELECT DISTINCT PREDICT(v) = v, typeof(PREDICT(v)) = typeof(v) FROM t") == [
        (True, True)
    ]
    assert scalar(db, "SELECT PROBABILITY(v(1) > ?)", [first]) > 0.7
    assert scalar(db, "SELECT count(*) FROM u a, SIMILARITY(a.k) JOIN u b ON b.k = entity") == 2


def test_numbers_are_unrounded_and_times_keep_their_type(zoo):
    [(mass, date)] = rows(zoo, "SELECT PREDICT(mass(1)), PREDICT(hatched(1))")
    assert not mass.is_integer()
    assert type(date) is datetime.date


def test_names_stay_text(db):
    names = ['x"); DROP TABLE t; --', "a.b", "select", "year", "é ü"]
    quoted = ['"' + name.replace('"', '""') + '"' for name in names]
    columns = ", ".join(f"i % 2 = 0 AS {name}" for name in quoted)
    db.execute(f"CREATE TABLE t AS SELECT i AS id, {columns} FROM range(30) r(i)")
    db.execute(f"CREATE MODEL m FROM t {QUICK}")
    for name in quoted:
        query = f"SELECT PREDICT({name}), PREDICT({name}(2), given := {{{name}: 1}}) FROM t LIMIT 1"
        assert rows(db, query) == [(True, True)]
    assert rows(db, "SELECT PREDICT(year(1))") == [(False,)]
    assert db.sql("FROM IMPUTE(t)").columns == ["id", *names]


def test_only_its_own_table_finds_a_row_without_a_key(db):
    db.execute("CREATE TABLE t AS SELECT i % 2 = 0 AS a, sin(i) + i % 2 AS x FROM range(30) r(i)")
    db.execute(f"CREATE MODEL m FROM t {QUICK}; CREATE TABLE twin AS FROM t")
    db.execute("CREATE OR REPLACE TABLE t AS FROM t ORDER BY x DESC")

    def answers(query):
        return sorted(value for (value,) in rows(db, query))

    own = answers("SELECT SURPRISE(x(range + 1)) FROM range(30)")
    assert answers("SELECT SURPRISE(x) FROM t") == pytest.approx(own)
    assert answers("WITH c AS (FROM (FROM t)) SELECT SURPRISE(x) FROM c") == pytest.approx(own)
    new = answers("SELECT SURPRISE(x(0), given := {a: a, x: x}) FROM t")
    assert answers("SELECT SURPRISE(x) FROM twin") == pytest.approx(new)
    assert new != pytest.approx(own)


def test_the_value_column_follows_each_rows_relation(db):
    db.execute(
        "CREATE TABLE facts AS SELECT r, a, b, CASE WHEN (a + 3 * b) % 7 > 0 THEN "
        "(a % 2 = b % 2) = (r = 'like') END AS value "
        "FROM range(10) x(a), range(10) y(b), unnest(['like', 'avoid']) z(r)"
    )
    db.execute(f"CREATE MODEL m FROM facts KEY (a AS p, b AS p) ONE RELATION PER r {QUICK}")
    applied = "if(r = 'like', PROBABILITY(\"like\"(a, b)), PROBABILITY(avoid(a, b)))"
    for followed, expected in rows(db, f"SELECT PROBABILITY(value), {applied} FROM facts"):
        assert followed == pytest.approx(expected)
    assert rows(db, "SELECT value FROM IMPUTE(facts)") == rows(
        db, "SELECT coalesce(value, PREDICT(value)) FROM facts"
    )
    assert rows(db, "SELECT SURPRISE(f) FROM facts f WHERE value") == [
        pytest.approx(row) for row in rows(db, "SELECT SURPRISE(value) FROM facts WHERE value")
    ]
    assert scalar(db, "SELECT count(value) FROM SIMULATE(facts, 5)") == 5
    with pytest.warns(hirmdb.DataWarning, match="no relation 'fear'"):
        assert scalar(db, "SELECT PREDICT(value) FROM (SELECT 'fear' r, 1 a, 2 b)") is None
    with pytest.raises(hirmdb.Error, match="follows each row's r"):
        db.execute("SELECT PREDICT(value) FROM (SELECT 1 a, 2 b)")


def test_a_reference_is_predicted_as_a_key_of_its_target(db):
    db.execute("CREATE TABLE teams AS SELECT 't' || i AS id, i * 9.5 AS size FROM range(3) r(i)")
    db.execute(
        "CREATE TABLE players AS SELECT i AS id, CASE WHEN i > 2 THEN 't' || i % 3 END AS team_id, "
        "i % 3 * 20 + sin(i) AS size FROM range(60) r(i)"
    )
    db.execute(f"CREATE MODEL m FROM teams KEY (id), players TYPES (team_id REFERENCE) {QUICK}")
    ranked = rows(db, "SELECT entity, probability, observed FROM PREDICT(team_id(4, *))")
    assert sum(chance for _, chance, _ in ranked) == pytest.approx(1)
    assert {entity for entity, _, observed in ranked if observed} == {"t1"}
    assert ranked[0][0] == scalar(db, "SELECT PREDICT(team_id) FROM players WHERE id = 4")
    assert scalar(db, "SELECT count(*) FROM IMPUTE(players) p JOIN teams t ON t.id = team_id") == 60
    assert rows(db, "SELECT PREDICT(teams.size) FROM players WHERE id = 4") == rows(
        db, "SELECT PREDICT(size) FROM teams WHERE id = 't1'"
    )
