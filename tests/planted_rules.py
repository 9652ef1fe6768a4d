"""Random tables with rules planted in them. Each plant gives columns, and SQL that they obey."""

import numpy as np
import pandas as pd

import hirmdb

BRIEF = "WITH (chains = 1, sweeps = 3, threads = 1)"  # so that the rules do the work, not the model
BAREST = "WITH (chains = 1, sweeps = 1, numbers = 'plain', structure = 'irm')"  # only to list rules


def stay(rng, n):
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, n), "D")
    middle = start + pd.to_timedelta(rng.poisson(3, n), "D")
    end = middle + pd.to_timedelta(1 + rng.poisson(rng.integers(2, 200), n), "D")
    truth = "came <= seen AND seen < went AND went = date_trunc('day', went)"
    return {"came": start, "seen": middle, "went": end}, truth


def part(rng, n):
    tries = rng.integers(0, 30, n)
    return {"tries": tries, "hits": rng.binomial(tries, rng.random(n))}, "hits BETWEEN 0 AND tries"


def shares(rng, n):
    parts = np.round(rng.dirichlet(rng.uniform(0.7, 6, rng.integers(3, 6)), n) * 100, 1)
    names = [f"share_{place}" for place in range(parts.shape[1])]
    truth = f"abs({' + '.join(names)} - 100) < 0.31 AND least({', '.join(names)}) >= 0"
    return dict(zip(names, parts.T, strict=True)), truth


def score(rng, n):
    items = np.clip(np.round(3 + rng.normal(size=n) + rng.normal(size=(4, n))), 1, 5)
    columns = {f"item_{place}": item for place, item in enumerate(items)}
    names = ", ".join(columns)
    truth = f"score = list_sum([{names}]) AND least({names}) >= 1 AND greatest({names}) <= 5"
    return columns | {"score": items.sum(axis=0)}, truth


def heat(rng, n):
    celsius = np.round(rng.normal(12, 8, n), 1)
    columns = {"celsius": celsius, "fahrenheit": np.round(celsius * 1.8 + 32, 1)}
    return columns, "abs(celsius * 1.8 + 32 - fahrenheit) < 0.06 AND celsius = round(celsius, 1)"


def bill(rng, n):
    price, quantity = np.round(rng.lognormal(2, 0.6, n), 2), rng.integers(1, 9, n)
    net, fee = np.round(price * quantity, 2), np.round(rng.uniform(1, 9, n), 2)
    columns = {"price": price, "quantity": quantity, "net": net, "fee": fee, "due": net + fee}
    return columns, "abs(net - price * quantity) < 0.006 AND abs(due - net - fee) < 0.006"


def dummies(rng, n):
    count = rng.integers(3, 7)
    flags = np.eye(count)[rng.choice(count, n, p=rng.dirichlet([8] * count))]
    names = [f"is_{place}" for place in range(count)]
    return dict(zip(names, flags.T, strict=True)), f"{' + '.join(names)} = 1"


def place(rng, n):
    town = rng.integers(0, 16, n)
    columns = {"town": town, "county": town // 2, "land": town // 6}
    truth = "town[2:]::INT // 2 = county[2:]::INT AND county[2:]::INT // 3 = land[2:]::INT"
    return {name: np.char.add("p", codes.astype(str)) for name, codes in columns.items()}, truth


def band(rng, n):
    age = rng.integers(20, 60, n)
    columns = {"age": age, "stage": np.where(age < 30, "young", np.where(age < 50, "mid", "old"))}
    return columns, "(stage = 'young') = (age < 30) AND (stage = 'old') = (age >= 50)"


def pregnancy(rng, n):
    female = rng.random(n) < 0.5
    columns = {"sex": np.where(female, "f", "m"), "pregnant": female & (rng.random(n) < 0.3)}
    return columns, "sex = 'f' OR NOT pregnant"


def wage(rng, n):
    """As Stata keeps them, and R then writes them: in 32 bits, with 15 digits."""
    pay, years = np.round(rng.lognormal(2, 0.6, n), 2), rng.integers(1, 45, n)
    log = [float(f"{value:.15g}") for value in np.log(pay).astype(np.float32).tolist()]
    columns = {"pay": pay, "log_pay": np.array(log), "years": years, "squared": years**2}
    return columns, "abs(ln(pay) - log_pay) < 1e-4 AND squared = years * years"


def sale(rng, n):
    sold = pd.Timestamp("2018-01-01") + pd.to_timedelta(rng.integers(0, 1400 * 24, n), "h")
    columns = {"sold": sold, "yr": sold.year, "mon": sold.strftime("%b"), "off": sold.weekday > 4}
    return columns, "yr = year(sold) AND mon = strftime(sold, '%b') AND off = (isodow(sold) > 5)"


PLANTS = (stay, part, shares, score, heat, bill, dummies, place, band, pregnancy, wage, sale)


def unruled(rng, n):
    """Columns of every sort, which may be correlated, but none of which bounds or fixes another."""
    shared, strength, columns = rng.normal(size=n), rng.choice([0, 0.5, 1]), {}
    for at in range(rng.integers(3, 12)):
        z = (strength * shared + rng.normal(size=n)) / np.hypot(strength, 1)
        columns[f"x{at}"] = [
            z,
            np.round(rng.uniform(0, 60) + z * rng.uniform(1, 15), rng.integers(0, 3)),
            np.round(np.exp(z + rng.uniform(0, 4)), 2),
            np.clip(np.round(3 + z), 1, 5),
            rng.poisson(np.exp(z / 2)),
            z > rng.uniform(-1.5, 1.5),
            np.array(list("abcd"))[np.digitize(z, [-0.7, 0, 0.7])],
            np.char.add("k", rng.integers(0, max(n // 4, 2), n).astype(str)),
            pd.Timestamp("2020-01-01") + pd.to_timedelta(np.round(z * 200), "D"),
        ][rng.integers(9)]
    return columns


def with_gaps(rng, columns, share):
    frame = pd.DataFrame(columns).convert_dtypes()
    return frame.mask(rng.random(frame.shape) < share)


def fitted(frame, clauses="", options=BRIEF):
    """A connection with the frame as the table t, and a model of it."""
    db = hirmdb.connect(config={"threads": 1})
    db.register("frame", pd.DataFrame(frame))
    db.execute(f"CREATE TABLE t AS FROM frame; CREATE MODEL m FROM t {clauses} {options}")
    return db


def completions(db):
    """Make the table `made`, of best guesses, draws and simulated rows."""
    db.execute(
        "CREATE OR REPLACE TABLE made AS SELECT *, 'guess' AS how FROM IMPUTE(t) "
        "UNION ALL SELECT * EXCLUDE (draw), 'draw' FROM IMPUTE(t, draws := 2) "
        "UNION ALL SELECT *, 'simulated' FROM SIMULATE(t, 200)"
    )


def breaking(db, condition, table="made"):
    return db.sql(f"FROM {table} WHERE ({condition}) IS NOT TRUE LIMIT 5").fetchall()


def listed(db):
    return [rule for (rule,) in db.sql("SELECT rule FROM RULES()").fetchall()]
