"""Columns that repeat one another drive no parameter out of range, however long the fit."""

import numpy as np
import pyarrow as pa
from hypothesis import given, settings
from hypothesis import strategies as st
from support import rows

import hirmdb

DERIVED = {
    "copied": lambda x, y, level: x,
    "rescaled": lambda x, y, level: 1e6 * x - 3,
    "shrunk": lambda x, y, level: -1e-9 * x,
    "summed": lambda x, y, level: x + y,
    "nearly constant": lambda x, y, level: 5.0 + (x == x.max()),
    "constant but for rounding": lambda x, y, level: (x + 0.1) - x,
    "a level as a number": lambda x, y, level: 2.5 * level,
    "a shift of the number": lambda x, y, level: x + 100 * level,
    "the level again": lambda x, y, level: np.array(list("uvw"))[level],
    "a flag of the level": lambda x, y, level: level == 0,
    "a count of the level": lambda x, y, level: 500 * level,
}


@settings(max_examples=8)
@given(
    count=st.sampled_from([12, 40, 5, 90]),
    names=st.lists(st.sampled_from(list(DERIVED)), min_size=3, max_size=6),
    missing=st.sampled_from([0.15, 0]),
    seed=st.integers(0, 1000),
)
def test_a_long_fit_gives_finite_answers(count, names, missing, seed):
    rng = np.random.default_rng(seed)
    (x, y), level = rng.normal(size=(2, count)), np.arange(count) % 3
    columns = {"x": x, "y": y, "level": np.array(list("abc"))[level]}
    columns |= {f"c{at}": DERIVED[name](x, y, level) for at, name in enumerate(names)}
    hidden = (rng.random((len(columns), count)) < missing) & (np.arange(count) > 2)
    table = {n: pa.array(v, mask=m) for (n, v), m in zip(columns.items(), hidden, strict=True)}
    counts = [f"c{at} COUNT" for at, name in enumerate(names) if "count" in name]
    types = ", ".join(["x REAL", "level CATEGORY", *counts])
    with hirmdb.connect() as db:
        db.register("source", pa.table({"id": np.arange(count), **table}))
        db.execute(f"""
            CREATE TABLE t AS FROM source;
            CREATE MODEL m FROM t KEY (id) TYPES ({types})
                WITH (chains = 1, sweeps = 1000, samples = 3, seed = {seed})""")
        anew = hirmdb.connect(db._duckdb.cursor())  # which reads what was stored
        asked = ", ".join(f"CONFIDENCE({n}), coalesce(SURPRISE({n}), 0)" for n in columns)
        answers = rows(anew, f"SELECT PREDICT(x), {asked} FROM t")
        assert np.isfinite(np.array(answers, float)).all()
        for query in ("FROM IMPUTE(t)", "FROM IMPUTE(t, draws := 2)"):
            cells = [cell for row in rows(anew, query) for cell in row]
            assert None not in cells
            assert np.isfinite([cell for cell in cells if isinstance(cell, float)]).all()
