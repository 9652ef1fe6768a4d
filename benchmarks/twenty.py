"""The twenty binary matrices of the paper's Table 1, and three models of them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import betaln, logsumexp

from benchmarks.common import Seconds, connect, data, options, scalar, timed
from hirmdb.core.system import Floats

Matrix = NDArray[np.uint8]  # (row, attribute)
Labels = NDArray[np.intp]

NAMES = (
    *("nltcs", "msnbc", "kdd", "plants", "baudio", "jester", "bnetflix", "accidents", "tretail"),
    *("pumsb_star", "dna", "kosarek", "msweb", "book", "tmovie", "cwebkb", "cr52", "c20ng"),
    *("bbc", "ad"),
)
FOUR = ("nltcs", "dna", "plants", "accidents")


@dataclass(frozen=True)
class Result:
    score: float  # the mean test log-likelihood
    fit: Seconds
    query: Seconds


def read(name: str) -> tuple[Matrix, Matrix]:
    """The training rows and the test rows."""
    paths = (data("twenty", f"{name}.{part}.csv.gz") for part in ("train", "test"))
    train, test = (np.loadtxt(path, np.uint8, delimiter=",") for path in paths)
    return train, test


def hirm(train: Matrix, test: Matrix, **settings: object) -> Result:
    with connect() as db:
        for name, matrix in (("train", train), ("test", test)):
            db.register("matrix", pd.DataFrame(matrix).add_prefix("a"))
            db.execute(f"CREATE TABLE {name} AS FROM matrix")
        with timed() as fit:
            db.execute(f"CREATE MODEL m FROM train {options(**settings)}")
        with timed() as query:
            score = scalar(db, "SELECT -avg(SURPRISE(t)) FROM test t")
    return Result(score, fit, query)


def mixture(train: Matrix, test: Matrix, **settings: object) -> Result:
    return hirm(train, test, structure="irm", **settings)


def irm(train: Matrix, test: Matrix, **settings: object) -> Result:
    """One relation of rows by attributes. A test row is a new entity with a cell per attribute."""
    with connect() as db:
        db.register("ones", pd.DataFrame(np.argwhere(train), columns=["object", "attribute"]))
        # These add the rows and the attributes that have no 1.
        for domain, size in zip(("object", "attribute"), train.shape, strict=True):
            db.execute(f"CREATE TABLE {domain}s AS SELECT range {domain}, 0 x FROM range({size})")
        with timed() as fit:
            db.execute(f"""
                CREATE MODEL m FROM ones KEY (object, attribute), objects KEY (object) IGNORE (x),
                attributes KEY (attribute) IGNORE (x) {options(**settings)}""")
        with timed() as query:
            partitions = db.execute("""
                SELECT list(cluster ORDER BY entity::INTEGER) FILTER (domain = 'object'),
                       list(cluster ORDER BY entity::INTEGER) FILTER (domain = 'attribute')
                FROM hirm_posterior.entity_clusters GROUP BY sample""").fetchall()
            scores = [new_rows(train, test, *map(np.array, pair)) for pair in partitions]
    return Result(float(np.mean(logsumexp(scores, axis=0, b=1 / len(scores)))), fit, query)


def new_rows(train: Matrix, test: Matrix, rows: Labels, attributes: Labels) -> Floats:
    """Each test row's log probability, given a cluster for each training row and attribute.

    The priors are those of the paper's program: Beta(1, 1) blocks and a concentration of 1.
    """
    members = np.eye(attributes.max() + 1, dtype=np.float32)[attributes]
    widths, sizes = members.sum(axis=0), np.append(np.bincount(rows), 0)  # with a fresh cluster
    ones = np.zeros((len(sizes), len(widths)))
    np.add.at(ones, rows, train @ members)
    a, b = 1 + ones, 1 + np.outer(sizes, widths) - ones
    scores = np.tile(np.log(np.maximum(sizes, 1) / (len(train) + 1)), (len(test), 1))
    for block, (counts, width) in enumerate(zip((test @ members).T, widths, strict=True)):
        count = np.arange(width + 1)[:, None]
        gain = betaln(a[:, block] + count, b[:, block] + width - count)
        scores += (gain - betaln(a[:, block], b[:, block]))[counts.astype(np.intp)]
    return np.asarray(logsumexp(scores, axis=1))


MODELS: dict[str, Callable[..., Result]] = {"HIRM": hirm, "mixture": mixture, "IRM": irm}
