"""Saves a database, an imputer and their answers. Each release runs it once, for its own folder."""

import gzip
import json
import pickle
from pathlib import Path

import duckdb
import pandas as pd

import hirmdb
from hirmdb.sklearn import HirmImputer

HERE = Path(__file__).parent
COLUMNS = ["species", "mass", "length", "mood", "visits", "barks", "coat", "born", "owner"]
QUESTIONS = [
    *(
        f"SELECT id, PREDICT({c}), CONFIDENCE({c}), SURPRISE({c}) FROM pets WHERE id < 10"
        for c in COLUMNS
    ),
    "SELECT id, SURPRISE(p) FROM pets p WHERE id < 10",
    "SELECT PREDICT(mass, given := {species: 'dog', length: 66}, quantile := 0.9)",
    "SELECT PROBABILITY(visits(4) > 2), PROBABILITY(mood(3) < 0), PROBABILITY(coat(6) = 'short')",
    "SELECT PROBABILITY(friends(3, 5)), PROBABILITY(friends(5, 3)), PROBABILITY(chases(1, 6))",
    "SELECT PROBABILITY(purrs(0)), PROBABILITY(fetches(35)), PROBABILITY(tricks(2, 't1'))",
    "SELECT pet, food, PREDICT(eaten), PREDICT(liked) FROM meals WHERE pet < 2",
    "SELECT PREDICT(eaten(99, 'f3')), PROBABILITY(medal(3, 'j1', 2021) = 'gold')",
    "SELECT owner, PROBABILITY(town = 'Oslo', model := kennel) FROM owners",
    "SELECT owner, PROBABILITY(town = 'Oslo', model := paper) FROM owners",
    "SELECT rain, warmth, PREDICT(warmth, model := kennel) FROM weather",
    "SELECT rain, warmth, PREDICT(warmth, model := paper) FROM weather",
    "SELECT entity, probability, observed FROM PREDICT(friends(0, *))",
    "FROM IMPUTE(pets, confidence := true) WHERE id < 10",
    "FROM IMPUTE(meals) WHERE pet < 4",
    "FROM IMPUTE(weather, model := paper)",
    "FROM SIMILARITY(1, context := mass)",
    "FROM DEPENDENCE(model := kennel)",
    "FROM SUBSYSTEMS(model := kennel)",
    "FROM CLUSTERS(context := mass)",
    "SELECT model, sources, relations, cells, samples FROM (SHOW MODELS)",
    "SELECT relation, source, domains, type, cells, missing FROM (DESCRIBE MODEL kennel)",
    "FROM hirm_posterior.samples",
    "FROM hirm_posterior.relation_clusters WHERE sample = 1",
    "FROM hirm_posterior.entity_clusters WHERE entity IN ('1', 'o1', 'f1')",
    "FROM hirm_posterior.dependence WHERE relation_1 = 'mass'",
    "FROM hirm_posterior.similarity WHERE context = 'eaten' AND entity_1 = 'f1'",
]


def as_json(value):
    return json.dumps(value, default=str)


def write_database(folder):
    path = folder / "kennel.duckdb"
    with duckdb.connect(config={"default_block_size": 16384}) as maker:
        maker.execute(f"ATTACH '{path}' AS kennel")
    with hirmdb.connect(path) as db:
        db.execute((HERE / "kennel.sql").read_text())
    with hirmdb.connect(path) as db:
        answers = {sql: db.execute(f"FROM ({sql}) ORDER BY ALL").fetchall() for sql in QUESTIONS}
        pets = db.sql(f"SELECT {', '.join(COLUMNS)} FROM pets").df()
    lines = [f"{as_json(sql)}: {as_json(rows)}" for sql, rows in answers.items()]
    (folder / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "kennel.duckdb.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    return pets


def write_imputer(folder, pets):
    types = {"mood": "ROBUST", "visits": "COUNT"}
    imputer = HirmImputer(chains=2, samples=4, sweeps=100, types=types).fit(pets)
    (folder / "imputer.pickle").write_bytes(pickle.dumps(imputer))
    pets[:10].to_parquet(folder / "gaps.parquet")
    imputer.transform(pd.read_parquet(folder / "gaps.parquet")).to_parquet(folder / "fills.parquet")


if __name__ == "__main__":
    release = HERE / hirmdb.__version__
    release.mkdir()  # what a release has written is never written again
    write_imputer(release, write_database(release))
