"""The .schema, .obs, .hirm and .irm files."""

import numpy as np
import pytest
from file_support import saved
from support import QUICK, rows, scalar

import hirmdb
from hirmdb.core.system import Kind
from hirmdb.files.paper.clusters import format_clusters, read_start
from hirmdb.files.paper.observations import read_observations

SCHEMA = "bernoulli big animal\nbernoulli eats animal animal\n"
OBS = "1 big bear\n0 eats mouse bear\n0 big mouse\n1 eats bear mouse\n1.0 big bear\n"
HIRM = "0 big\n1 eats\n\nirm=0\nanimal 0 bear\nanimal 1 mouse\n\nirm=1\nanimal 0 bear mouse\n"


def observe(folder, schema=SCHEMA, obs=OBS):
    return read_observations(saved(folder, schema, "t.schema"), saved(folder, obs, "t.obs"))


@pytest.mark.parametrize(
    ("schema", "obs"),
    [
        (SCHEMA, OBS),
        ("\ufeff" + SCHEMA.replace("\n", "\r\n"), OBS.replace(" ", " \t").replace("\n", " \r\n\n")),
        (SCHEMA.encode("utf-16"), OBS.strip().encode("utf-16")),
        (
            "# pets\nbig ~ bernoulli(animal)  # or tall\neats~bernoulli( animal,animal )",
            "# seen\n" + OBS.replace(" ", ", "),
        ),
    ],
)
def test_each_spelling_gives_the_same_system(tmp_path, schema, obs):
    observations = observe(tmp_path, schema, obs)
    assert observations.entities == {"animal": ["bear", "mouse"]}
    assert [
        (r.domains, r.keys.tolist(), r.values.tolist()) for r in observations.system.relations
    ] == [
        ((0,), [[0, 1]], [1, 0]),
        ((0, 0), [[0, 1], [1, 0]], [1, 0]),
    ]


def test_the_other_distributions_of_gendb(tmp_path):
    schema = 'a ~ normal(d)\nb ~ categorical[k=5](d)\nc ~ stringcat[strings="x y:z",delim=:](d)\n'
    relations = observe(tmp_path, schema, "-2.5,a,e\n4,b,e\nz,c,e\n").system.relations
    assert [(r.kind, r.levels, r.values.tolist()) for r in relations] == [
        (Kind.REAL, 0, [-2.5]),
        (Kind.CATEGORY, 5, [4]),
        (Kind.CATEGORY, 2, [1]),
    ]
    assert relations[0].keys is relations[2].keys


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bernoulli small", "Expected"),
        ("small ~ bernoulli()", "Expected"),
        ("small ~ bernoulli(animal", "Expected"),
        ("bernouli small animal", "Did you mean 'bernoulli'"),
        ("small ~ categorical(animal)", r"categorical\[k=5\]"),
        ("small ~ stringcat(animal)", "List the levels"),
        ("bernoulli big animal", "declared twice"),
    ],
)
def test_a_malformed_schema_line_is_named(tmp_path, line, message):
    with pytest.raises(hirmdb.Error, match=rf"t\.schema, line 3: .*{message}"):
        observe(tmp_path, SCHEMA + line)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1 big", "Expected"),
        ("1 bigg cat", "Did you mean 'big'"),
        ("1 big cat dog", "has 2 here"),
        ("1 eats cat", "has 1 here"),
        ("2 big cat", "0 or 1, not '2'"),
        ("heavy mass cat", "finite number"),
        ("inf mass cat", "finite number"),
        ("0 big bear", r"big\(bear\) is 0 here and 1 in line 1"),
    ],
)
def test_a_malformed_observation_is_named(tmp_path, line, message):
    with pytest.raises(hirmdb.Error, match=rf"t\.obs, line 6: .*{message}"):
        observe(tmp_path, SCHEMA + "normal mass animal", OBS + line)


def test_a_long_file_loses_no_line(tmp_path):
    obs = "".join(f"{at % 2} big animal{at}\n" for at in range(20_000))
    [relation] = observe(tmp_path, obs=obs).system.relations
    assert np.array_equal(relation.values, np.arange(20_000) % 2)


def test_clusters_are_written_as_they_were_read(tmp_path):
    observations = observe(tmp_path)
    relabelled = HIRM.replace("1", "7").replace("animal 0", "animal 3")
    start = read_start(saved(tmp_path, relabelled, "t.hirm"), observations)
    assert format_clusters(start, observations, "hirm").decode() == HIRM


def test_what_a_file_leaves_out_is_left_to_the_chain(tmp_path):
    start = read_start(
        saved(tmp_path, "4 eats\nirm=4\nanimal 2 mouse", "t.hirm"), observe(tmp_path)
    )
    assert start.subsystems.tolist() == [-1, 0]
    assert start.partitions[0, 0].clusters.tolist() == [-1, 0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1 eats", "1 eat", "line 2: .*Did you mean 'eats'"),
        ("1 eats", "1 eats big", "line 2: big is listed twice"),
        ("1 eats", "one eats", "line 2: Expected"),
        ("irm=1", "irm=2", "line 8: irm=2 names no subsystem"),
        ("1 mouse", "1 moose", "line 6: .*no animal named 'moose'"),
        ("1 mouse", "1 bear", "line 6: animal bear is listed twice"),
        ("animal 1", "plant 1", "line 6: .*no domain named 'plant'"),
        ("animal 1", "animal x", "line 6: Expected"),
    ],
)
def test_a_malformed_cluster_line_is_named(tmp_path, old, new, message):
    with pytest.raises(hirmdb.Error, match=rf"t\.hirm, {message}"):
        read_start(saved(tmp_path, HIRM.replace(old, new), "t.hirm"), observe(tmp_path))


def test_the_files_as_tables(db, tmp_path):
    observe(tmp_path)
    saved(tmp_path, HIRM, "t.hirm")
    names = [db.load(tmp_path / f"t.{suffix}") for suffix in ("obs", "schema", "hirm")]
    assert names == ["t", "t_schema", "t_hirm"]
    assert db.sql("FROM t").columns == ["relation", "animal", "animal_2", "value"]
    assert rows(db, "FROM t")[1:3] == [
        ("big", "mouse", None, False),
        ("eats", "bear", "mouse", True),
    ]
    assert rows(db, "FROM t_schema")[1] == ("eats", "bernoulli", ["animal", "animal"])
    assert scalar(db, "SELECT cluster FROM t_hirm WHERE subsystem = 0 AND entity = 'mouse'") == 1


def test_the_published_animals_can_be_modelled(db, data):
    db.load(data / "reference" / "gendb" / "animals.unary.obs", "animals")
    db.execute(f"CREATE MODEL m FROM animals KEY (animal) ONE RELATION PER relation {QUICK}")
    assert scalar(db, "SELECT count(*) FROM animals") == 4250
    assert len(rows(db, "DESCRIBE MODEL m")) == 85
