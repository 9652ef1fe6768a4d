"""The CPU time of the report beside that of the fit, on wide tables of numbers."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.common import Table, add_effort, connect, options, timed

ROWS, FACTORS, MISSING = 300, 5, 0.05


def numbers(columns: int) -> pa.Table:
    """A few factors, noise as large as one of them, and some gaps."""
    random = np.random.default_rng(0)
    values = random.normal(size=(columns, FACTORS)) @ random.normal(size=(FACTORS, ROWS))
    values += random.normal(size=values.shape)
    gaps = random.random(values.shape) < MISSING
    return pa.table({f"x{n}": pa.array(values[n], mask=gaps[n]) for n in range(columns)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("columns", type=int, nargs="*", default=[100, 1000])
    add_effort(parser)
    effort = vars(parser.parse_args())
    table = Table(f"The report on {ROWS} rows", "columns", "fit, s", "report, s", "ratio", "kB")
    for columns in effort.pop("columns"):
        with connect() as db, tempfile.TemporaryDirectory() as folder:
            db.from_arrow(numbers(columns)).create("wide")
            with timed() as fit:
                db.execute(f"CREATE MODEL m FROM wide {options(**effort)}")
            with timed() as report:
                path = db.model("m").report(Path(folder) / "m.html")
            size = path.stat().st_size / 1000
            table.row(columns, fit.cpu, report.cpu, report.cpu / fit.cpu, size)


if __name__ == "__main__":
    main()
