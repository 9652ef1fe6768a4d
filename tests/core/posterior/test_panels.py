from support import create_pets, rows

from hirmdb.core.posterior import panels

QUERY = """
SELECT PREDICT(mass), PROBABILITY(species = 'cat'), SURPRISE(p)
FROM (SELECT id + {} AS id, mass + id % 2 AS mass, tagged FROM pets LIMIT {}) p
"""


def test_scorers_that_are_used_again_answer_as_new_ones_do(db, monkeypatch):
    create_pets(db)
    db.execute("CREATE MODEL m FROM pets WITH (chains = 2, sweeps = 12)")
    queries = [QUERY.format(shift, count) for shift in (0, 30) for count in (40, 1, 7)]
    reused = [rows(db, query) for query in queries]
    monkeypatch.setattr(panels, "_MOST_BYTES", 0)
    with db.duplicate() as other:
        assert [rows(other, query) for query in queries] == reused
