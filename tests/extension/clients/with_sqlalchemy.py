"""SQLAlchemy loads the extension, fits and asks, in an environment that has no hirmdb."""

import os

from sqlalchemy import column, create_engine, event, func, literal_column, select, table, text

settings = {"config": {"allow_unsigned_extensions": True}}
engine = create_engine("duckdb:///pets.duckdb", connect_args=settings)
event.listen(engine, "connect", lambda db, _: db.load_extension(os.environ["HIRMDB_EXTENSION"]))

with engine.begin() as db:
    db.exec_driver_sql(
        "CREATE TABLE pets AS SELECT i AS id, if(i > 0, ['cat', 'dog'][mod(i, 2) + 1], NULL) "
        "AS species, 4 + mod(i, 2) * 20 + sin(i) AS mass FROM range(40) AS t(i)"
    )
with engine.begin() as db:
    print(db.scalar(select(func.hirm_run("CREATE MODEL m FROM pets WITH (sweeps = 20)"))))
    query = "SELECT species FROM IMPUTE(pets) WHERE id = 0"
    assert db.scalar(text("FROM hirm.sql(:query)"), {"query": query}) == "cat"
    pets = table("pets", column("id"), column("species"))
    guess = func.hirm.predict(literal_column("pets"), pets.c.species)
    assert db.scalar(select(guess).where(pets.c.id == 0)) == "cat"
    db.scalar(select(func.hirm_release()))
engine.dispose()
print("SQLAlchemy works.")
