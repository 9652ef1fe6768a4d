"""Foreign keys that are declared, or found by their values."""

import json

import pytest

import hirmdb

pytestmark = pytest.mark.filterwarnings("ignore:No key joins")


def references(model):
    """By column, the domain that it refers to."""
    catalog = model.catalog
    return {r.name: catalog.domains[r.domains[-1]].name for r in catalog.relations if r.kind.refers}


@pytest.mark.parametrize(
    ("keys", "name", "values", "found"),
    [
        ("'k' || range", "anything", "'k' || (range * 7 % 31)", True),
        ("'k' || range", "anything", "'k' || (range % 90)", False),
        ("chr(65 + range::INT)", "sex", "['F', 'M'][1 + range % 2]", False),
        ("range + 1", "depotno", "1 + range % 30", True),
        ("range + 1", "dep_id", "1 + range % 30", True),
        ("range + 1", "depot_size", "1 + range % 40", False),
        ("range + 1", "depot_tier", "1 + range % 3", False),
        ("range + 1", "till_id", "1 + range % 5", False),
        ("range + 1", "nights", "1 + range % 40", False),
        ("range + 1", "x", "1 + range % 25", False),
        ("range + 1", "origin", "1 + range % 40", True),
        ("range * range + 17", "x", "(range % 9 * 4) ** 2 + 17", True),
        ("range + 70001", "x", "70005 + range % 20", True),
        ("range * 10", "x", "range % 6 * 10", False),
    ],
)
def test_a_key_is_told_by_name_and_values_together(table, read, keys, name, values, found):
    table("depots(id, area)", f"SELECT {keys}, range / 7 FROM range(40)")
    table(f"trips(id, {name})", f"SELECT range, {values} FROM range(200)")
    assert references(read("depots, trips")) == ({name: "depots"} if found else {})


def test_a_first_column_of_integers_becomes_the_key_once_others_refer_to_it(table, read):
    table("districts(a1, area)", "SELECT range + 1, range / 7 FROM range(20)")
    table("t(n_districtkey, home)", "SELECT 1 + range % 9, 1 + range % 20 FROM range(99)")
    model = read("districts, t IGNORE (home)")
    assert (model.keys["districts"], references(model)) == (("a1",), {"n_districtkey": "a1"})
    assert references(read("districts, t IGNORE (n_districtkey)")) == {"home": "a1"}


@pytest.fixture
def league(table):
    table("players(id, nick, height)", "SELECT range, 'p' || range, range / 7 FROM range(30)")
    table("goals(id, scorer, way)", "SELECT range, 'p' || range % 20, range / 3 FROM range(90)")


def test_the_key_that_others_use_comes_before_a_serial(league, read):
    model = read("players, goals")
    assert model.keys["players"] == ("nick",)
    assert model.domains("scorer")[1:] == model.domains("height")


def test_a_second_unique_column_is_followed_beside_a_declared_key(league, read):
    model = read("players KEY (id), goals")
    assert references(model) == {"nick": "nick", "scorer": "nick"}
    height = model.catalog.relation("height")
    assert any(f.origins[0] == height and f.through is not None for f in model.system.features)


def test_a_copy_of_a_parents_column_is_no_second_key(league, table, read):
    table("t(id, player_id, known_as)", "SELECT range, range % 9, 'p' || range % 9 FROM range(50)")
    assert references(read("players, t")) == {"player_id": "players"}


@pytest.mark.parametrize(("name", "found"), [("reports_to", 1), ("parent_id", 1), ("floor", 0)])
def test_a_key_to_its_own_table(table, read, name, found):
    table(f"staff(id, {name})", "SELECT range + 1, nullif(range // 4, 0) FROM range(30)")
    assert list(references(read("staff")).values()) == ["staff"] * found


@pytest.mark.parametrize(("values", "found"), [("nullif(range // 4, 0)", 1), ("1 + range % 5", 0)])
def test_a_supervisor_is_a_key_only_if_it_makes_a_hierarchy(table, read, values, found):
    table("staff(id, supervisor)", f"SELECT range + 1, {values} FROM range(30)")
    assert len(references(read("staff"))) == found


@pytest.fixture
def weather(table):
    day = "DATE '2020-01-01' + (range // {})::INT"
    table(
        "sky(port, day, wind)",
        f"SELECT 'p' || range % 3, {day.format(3)}, range / 7 FROM range(60)",
    )
    table(
        "trips(port, day, late)",
        f"SELECT 'p' || range % 2, {day.format(9)}, range / 7 FROM range(99)",
    )


def test_a_key_of_several_columns_is_found_and_kept_on_fitting_again(duck, weather, read):
    model = read("sky, trips")
    assert model.keys == {"sky": ("port", "day"), "trips": ()}
    wind = model.catalog.relation("wind")
    assert any(f.origins[0] == wind and len(f.lookups) == 2 for f in model.system.features)
    duck.execute("UPDATE trips SET day = day + 500")
    assert references(read(model)) == references(model)


def test_the_clause_declares_keys_that_nothing_suggests(table, read):
    table("sizes(n, label, x)", "SELECT range, 's' || range, range / 7 FROM range(50)")
    table("t(id, a, b)", "SELECT range, range % 3, range % 2 FROM range(20)")
    model = read("sizes, t FOREIGN KEY (A) REFERENCES SIZES (n) FOREIGN KEY (b) REFERENCES t")
    assert references(model) == references(read(model)) == {"a": "n", "b": "t"}


def test_a_declared_key_within_a_key_joins_the_domains(table, read):
    table("sizes(id, x)", "SELECT range, range / 7 FROM range(50)")
    table("t(a, b, y)", "SELECT range % 3, range // 3, range / 7 FROM range(9)")
    assert read("sizes, t KEY (a, b) FOREIGN KEY (a) REFERENCES sizes").domains("y") == [
        "sizes",
        "b",
    ]


@pytest.mark.parametrize(
    ("clause", "message"),
    [
        ("FOREIGN KEY (scorer) REFERENCES teams", "teams, which is no source"),
        ("FOREIGN KEY (scorrer) REFERENCES players", "scorrer"),
        ("FOREIGN KEY (scorer) REFERENCES players (nik)", "nik"),
        ("FOREIGN KEY (scorer, way) REFERENCES players", "as many columns"),
        ("FOREIGN KEY (scorer) REFERENCES players IGNORE (scorer)", "goals.scorer is ignored"),
        ("FOREIGN KEY (id) REFERENCES goals", "refers to itself"),
        ("FOREIGN KEY (way) REFERENCES goals (scorer)", "several rows of goals agree"),
    ],
)
def test_a_clause_that_cannot_be_followed_says_why(league, read, clause, message):
    with pytest.raises(hirmdb.Error, match=message):
        read(f"players, goals {clause}")


def test_a_source_that_is_joined_to_no_other_is_named(league, table, read):
    table("notes(id, x)", "SELECT range, range / 7 FROM range(5)")
    with pytest.warns(hirmdb.DataWarning, match="No key joins notes to another"):
        read("players, goals, notes")


@pytest.mark.parametrize(
    "name", ["chinook", "cora", "lahman", "mutagenesis", "northwind", "nycflights13", "uwcse"]
)
def test_all_the_keys_of_public_databases_are_found_and_no_others(duck, data, read, name):
    folder = data / "databases" / name
    task = json.loads((folder / "task.json").read_text())
    for source in task["keys"]:
        duck.execute(f"CREATE TABLE {source} AS FROM '{folder / source}.parquet'")
    catalog = read(", ".join(task["keys"])).catalog
    domains = {
        (source.name, column): domain
        for source in catalog.sources
        for column, domain in zip(source.key, source.domains, strict=False)
    }
    others = {
        (catalog.sources[r.source].name, r.column): r.domains[-1]
        for r in catalog.relations
        if r.kind.refers and not catalog.is_key(r)
    }
    pairs = [
        ((child, column), (parent, key))
        for child, columns, parent, keys in task["foreign_keys"]
        for column, key in zip(columns, keys, strict=True)
    ]
    assert [(domains | others).get(ours) for ours, _ in pairs] == [domains[key] for _, key in pairs]
    assert others.keys() <= {ours for ours, _ in pairs}
