"""hirmdb as the engine of marimo's SQL cells: marimo edit examples/marimo_notebook.py"""

import marimo

app = marimo.App()


@app.cell
def _():
    import marimo as mo
    import numpy as np
    import pandas as pd

    import hirmdb

    random = np.random.default_rng(0)
    is_dog = np.arange(80) % 2 == 1
    frame = pd.DataFrame(
        {
            "id": range(80),
            "species": np.where(is_dog, "dog", "cat"),
            "mass": random.normal(np.where(is_dog, 20, 4), 1).round(1),
            "tagged": random.random(80) < 0.5,
        }
    )
    frame.loc[:3, "species"] = None

    db = hirmdb.connect()
    db.register("pets", frame)
    return db, mo


@app.cell
def _(db, mo):
    fitted = mo.sql("CREATE OR REPLACE MODEL home FROM pets", engine=db)
    return (fitted,)


@app.cell
def _(db, fitted):
    # Naming `fitted` makes marimo run this cell after the fit.
    home = db.model(fitted["model"][0])
    home  # noqa: B018
    return (home,)


@app.cell
def _(db, home, mo):
    guesses = mo.sql(
        f"""
        SELECT id, mass, PREDICT(species, model := {home.name}) AS guess
        FROM pets WHERE species IS NULL ORDER BY id
        """,
        engine=db,
    )
    return (guesses,)


@app.cell
def _(home):
    home.plot_relation("mass")


if __name__ == "__main__":
    app.run()
