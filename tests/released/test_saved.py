"""What each release saved still opens and answers as it did. `write.py` saves a release's."""

import gzip
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest
from support import rows, scalar

import hirmdb

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/answers.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def path(release, tmp_path):
    path = tmp_path / "kennel.duckdb"
    path.write_bytes(gzip.decompress((release / "kennel.duckdb.gz").read_bytes()))
    return path


def nearly(value):
    return pytest.approx(value, rel=1e-4, abs=1e-6) if isinstance(value, float) else value


def by_the_hour(frame):
    return frame.assign(born=frame["born"].dt.round("h"))


def check_answers(db, release):
    for sql, expected in json.loads((release / "answers.json").read_text()).items():
        if release.name == "0.1.0":  # whose fills obeyed no rules
            sql = re.sub(r"IMPUTE\((\w+)", r"IMPUTE(\1, plausible := false", sql)
        given = json.loads(json.dumps(rows(db, f"FROM ({sql}) ORDER BY ALL"), default=str))
        assert given == [list(map(nearly, row)) for row in expected], sql


def test_a_database_that_is_only_read_gives_its_answers(release, path):
    before = path.read_bytes()
    with hirmdb.connect(path, read_only=True) as db:
        check_answers(db, release)
        filled = db.sql("FROM IMPUTE(pets, draws := 2)").to_arrow_table()
        assert [column.null_count for column in filled.columns] == [0] * filled.num_columns
        assert scalar(db, "SELECT count(mass) FROM SIMULATE(pets, 5)") == 5
        assert "mass" in repr(db.model("kennel"))
    assert path.read_bytes() == before


def test_the_answers_outlast_the_writing_of_another_model(release, path):
    with hirmdb.connect(path) as db:
        db.execute("CREATE MODEL other FROM weather WITH (sweeps = 2); DROP MODEL other")
    with hirmdb.connect(path) as db:
        check_answers(db, release)


@pytest.mark.parametrize("model", ["kennel", "paper"])
def test_a_model_can_be_fitted_further(path, model):
    cells = f"SELECT cells FROM (SHOW MODELS) WHERE model = '{model}'"
    with hirmdb.connect(path) as db:
        before = scalar(db, cells)
        db.execute(f"INSERT INTO weather VALUES (true, 7.5); FIT MODEL {model} WITH (sweeps = 6)")
    with hirmdb.connect(path, read_only=True) as db:
        assert scalar(db, cells) == before + 2
        assert scalar(db, f"SELECT PREDICT(warmth, given := {{rain: true}}, model := {model})") < 13
        assert scalar(db, "SELECT PREDICT(species(0))") == "cat"
        assert scalar(db, "SELECT corr(PREDICT(eaten), eaten) FROM meals") > 0.9


@pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")
def test_a_pickled_imputer_gives_its_fills(release):
    imputer = pickle.loads((release / "imputer.pickle").read_bytes())
    gaps, fills = (pd.read_parquet(release / f"{name}.parquet") for name in ("gaps", "fills"))
    for each in (imputer, pickle.loads(pickle.dumps(imputer))):
        pd.testing.assert_frame_equal(
            by_the_hour(each.transform(gaps)), by_the_hour(fills), rtol=1e-4
        )
    assert "sweeps=100" in repr(imputer)
    assert imputer.set_params(sweeps=4).fit_transform(gaps).notna().all(axis=None)
