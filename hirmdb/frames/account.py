"""What was filled in each column, and how well that can be trusted."""

import warnings
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import DataWarning
from hirmdb.base.quoting import fold, identifier
from hirmdb.core.system import Floats
from hirmdb.engine.language.grammar import kind_named
from hirmdb.frames.imputation import Imputation
from hirmdb.frames.statements import skips
from hirmdb.frames.times import unit_of

_MOST_COLUMNS = 60
_MOST_TRIED = 500  # cells of one column
_MOST_ASKED = 200  # of its gaps
_MOST_RULES = 6
_FEWEST_TRIED = 10
# The least share for high and for medium trust: of levels that are right, of variance removed.
_LEVEL_BARS, _NUMBER_BARS = (0.85, 0.6), (0.75, 0.3)
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_SPANS = {"days": 86_400, "hours": 3600, "minutes": 60}


class _Line(NamedTuple):
    column: str
    filled: str
    trust: str = ""
    confidence: str = ""
    trial: str = ""


def account(imputation: Imputation, filled: pa.Table) -> str:
    """`filled` is a completion of the imputation's frame."""
    given = imputation.table.arrow
    gaps = {name: given[name].null_count for name in imputation.filling.columns}
    if not (gaps := {name: count for name, count in gaps.items() if count}):
        return "There were no gaps to fill."
    chosen = {name: pc.and_(given[name].is_null(), _is_given(filled[name])) for name in gaps}
    counts = {name: pc.sum(rows).as_py() for name, rows in chosen.items()}
    skipped = {name for name, _ in skips(imputation.table, imputation.options)} & set(gaps)
    blanks = {name: gaps[name] - counts[name] for name in skipped}
    gaps |= {name: counts[name] for name in skipped}
    shown = set(sorted(gaps, key=lambda name: -counts[name])[:_MOST_COLUMNS])
    described = imputation.db.execute("SELECT relation, type FROM (DESCRIBE MODEL imputer)")
    kinds = dict(described.fetchall())
    lines = [
        _Line("column", "filled", "trust", "confidence", "known cells, each told from the rest")
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # the filling has given them already
        confidences = _confidences(imputation, {name: chosen[name] for name in shown})
        for name in filter(shown.__contains__, gaps):
            line = _Line(name, f"{counts[name]:,} of {gaps[name]:,}")
            if len(confidences.get(name, ())):
                line = _judged(imputation, line, confidences[name], kinds[name])
            if blanks.get(name):
                remark = f"{blanks[name]:,} blanks do not apply"
                line = line._replace(trial="; ".join(filter(None, [line.trial, remark])))
            lines.append(line)
    text = [f"Filled {sum(counts.values()):,} of {sum(gaps.values()):,} gaps.", *_aligned(lines)]
    if more := len(gaps) - len(shown):
        text.append(f"  and {more:,} more columns, with fewer fills")
    return "\n".join([*text, *_found_rules(imputation)])


def _found_rules(imputation: Imputation) -> list[str]:
    if not imputation.filling.plausible:
        return []
    found = imputation.db.execute("SELECT rule FROM RULES() WHERE origin = 'found'").fetchall()
    lines = [f"  {_shortened(rule, 96)}" for (rule,) in found[:_MOST_RULES]]
    if len(found) > _MOST_RULES:
        lines.append(f"  and {len(found) - _MOST_RULES:,} more")
    return ["The fills obey what holds in every observed row:", *lines] if lines else []


def _is_given(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return pc.invert(pc.is_null(column, nan_is_null=True))


def _confidences(imputation: Imputation, chosen: dict[str, pa.ChunkedArray]) -> dict[str, Floats]:
    """Of some of each column's filled cells, which are `chosen`."""
    given = imputation.table.arrow
    rows = {name: np.flatnonzero(filled) for name, filled in chosen.items()}
    rows = {name: at[:: -(-len(at) // _MOST_ASKED)] for name, at in rows.items() if len(at)}
    if not rows:
        return {}
    asked = np.unique(np.concatenate(list(rows.values())))
    added = {fold(f"{name}_confidence") for name in given.column_names}
    usable = [name for name in given.column_names if fold(name) not in added]
    imputation.db.register("hirmdb_gaps", given.select(usable).take(asked))
    plausible = imputation.filling.plausible
    call = f"IMPUTE(hirmdb_gaps, confidence := true, plausible := {plausible})"
    answers = imputation.db.sql(f"FROM {call}").to_arrow_table()
    return {
        name: answers[f"{name}_confidence"].take(np.searchsorted(asked, at)).drop_null().to_numpy()
        for name, at in rows.items()
        if name in usable
    }


def _judged(imputation: Imputation, line: _Line, confidences: Floats, kind: str) -> _Line:
    """Trust is the lesser of what the model claims for the gaps, and what it shows elsewhere."""
    db, column = imputation.db, identifier(line.column)
    claimed, fixed = confidences.mean(), np.mean(confidences == 1)
    line = line._replace(confidence=f"{claimed:.2f}")
    known = f"FROM {identifier(imputation.name)} WHERE {column} IS NOT NULL"
    some = f"{known} ORDER BY hash(*COLUMNS(*)) LIMIT {_MOST_TRIED}"
    tried = db.sql(f"SELECT {column} AS truth, PREDICT({column}) AS told FROM ({some})")
    truth, told = tried.to_arrow_table().columns
    if len(truth) < _FEWEST_TRIED:
        return line._replace(trust="low", trial="too few to try")
    if kind_named(kind).has_levels or not _is_amount(told.type):
        shown, trial = _try_levels(truth, told)
        bars = _LEVEL_BARS
    else:
        shown, trial = _try_numbers(truth, told, unit_of(imputation.table.arrow.field(line.column)))
        bars = _NUMBER_BARS
    shown = fixed + (1 - fixed) * shown  # PREDICT knows no rules
    if fixed and pc.count_distinct(imputation.table.arrow[line.column]).as_py() > 1:
        trial += f"; a rule fixed {fixed:.0%} of the fills"
    trust = ("low", "medium", "high")[sum(min(shown, claimed) >= bar for bar in bars)]
    return line._replace(trust=trust, trial=trial)


def _is_amount(kind: pa.DataType) -> bool:
    """Ordered labels are not."""
    return bool(pa.types.is_floating(kind) or pa.types.is_temporal(kind))


def _try_levels(truth: pa.ChunkedArray, told: pa.ChunkedArray) -> tuple[float, str]:
    pairs = zip(truth.to_pylist(), told.to_pylist(), strict=True)
    right = sum(known == guess for known, guess in pairs) / len(truth)
    usual = pc.max(pc.value_counts(truth).field("counts")).as_py() / len(truth)
    return right, f"{right:.0%} right; the commonest value is {usual:.0%}"


def _try_numbers(truth: pa.ChunkedArray, told: pa.ChunkedArray, unit: str) -> tuple[float, str]:
    known, guessed = _numbers(truth, unit), _numbers(told, unit)
    size = np.abs(known).max() or 1.0  # squares of large numbers would overflow
    error = np.sqrt(np.mean(((known - guessed) / size) ** 2)) * size
    spread = np.std(known / size) * size
    scale, name = 1, ""
    if unit or pa.types.is_temporal(truth.type):
        name = next((span for span, length in _SPANS.items() if spread >= 2 * length), "seconds")
        scale = _SPANS.get(name, 1)
    trial = f"off by {_figure(error / scale)} {name}".rstrip()
    return 1 - (
        error / spread
    ) ** 2 if spread else 1.0, f"{trial}; the mean by {_figure(spread / scale)}"


def _numbers(column: pa.ChunkedArray, unit: str) -> Floats:
    """Times are in seconds. `unit` is that of a duration, which comes as a plain number."""
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("s"))
    if pa.types.is_timestamp(column.type) or pa.types.is_time64(column.type):
        column, unit = column.cast(pa.int64()), column.type.unit
    return np.asarray(column.cast(pa.float64(), safe=False), np.float64) * _SECONDS.get(unit, 1)


def _figure(number: float) -> str:
    return f"{number:,.0f}" if 100 <= number < 1e12 else f"{number:.3g}"


def _shortened(name: str, most: int = 40) -> str:
    """Questions begin alike, and so do the choices under one."""
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most - 18]}...{name[-15:]}"


def _aligned(lines: list[_Line]) -> list[str]:
    rows = [(_shortened(line.column), *line[1:]) for line in lines]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(f"  {cell:<{width}}" for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]
