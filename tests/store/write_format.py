"""Exports a small database in the current format to formats/VERSION. Run it once per format."""

from pathlib import Path

import hirmdb
from hirmdb.store.versions import FORMAT_VERSION

SCRIPT = """
CREATE TABLE pets AS SELECT i AS id, CASE WHEN i > 0 THEN ['cat', 'dog'][i % 2 + 1] END AS species,
    round(4 + i % 2 * 20 + sin(i), 2) AS mass, round(30 + i % 2 * 30 + 4 * sin(i), 1) AS length,
    round(cos(i), 2) AS mood, i % 4 AS visits FROM range(24) t(i);
CREATE TABLE friends AS SELECT i AS a, i + 2 AS b FROM range(22) t(i);
CREATE TABLE meals AS SELECT i AS pet, j AS food, round(sin(i) * cos(j) + j, 2) AS eaten
    FROM range(24) a(i), range(6) b(j);
CREATE TABLE weather AS SELECT i % 3 = 0 AS rain FROM range(5) t(i);
CREATE MODEL m FROM pets KEY (id AS pet) TYPES (mood ROBUST, visits COUNT),
    friends KEY (a AS pet, b AS pet) SYMMETRIC, meals KEY (pet, food), weather
    WITH (chains = 2, samples = 4, sweeps = 200)
"""

if __name__ == "__main__":
    folder = Path(__file__).parent / "formats" / str(FORMAT_VERSION)
    folder.mkdir(parents=True)  # a released format's files are never written again
    with hirmdb.connect() as db:
        db.execute(SCRIPT).execute(f"EXPORT DATABASE '{folder}'")
    load = folder / "load.sql"
    load.write_text(load.read_text().replace(f"{folder}/", ""))
