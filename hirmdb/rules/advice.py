"""Blanks and values that may mean something else than a gap and an amount."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow.compute as pc

from hirmdb.catalog import RelationInfo
from hirmdb.catalog.coding import Family, family
from hirmdb.rules.columns import Column, numeral
from hirmdb.rules.finding.chance import needed, surprise
from hirmdb.rules.finding.pairs import Tally
from hirmdb.rules.sheet import Sheet

_STRAYS = 0.02  # the share of a group that may answer a question that it was not asked
_UNTICKED = 0.1  # the share of blanks that makes a column of one value look like a tick box
_LEAST_BLANKS = 5
_ENDS = 12  # rows at each end of a number, that screen it
_REMARKS = re.compile(r"(^|[^a-z])(comment|remark|note|feedback)s?($|[^a-z])", re.I)


def is_remark(column: Column, info: RelationInfo) -> bool:
    """Whether it is a column of sentences that is mostly blank."""
    text = family(column.sql_type) is Family.TEXT and not column.names_entities
    if not text or column.levels is None or info.missing <= info.cells:
        return False
    texts = column.levels.values.take(column.support.quantiles.astype(np.intp))
    words = np.asarray(pc.count_substring_regex(texts, r"\S+"))
    stopped = np.asarray(pc.match_substring_regex(texts, r"\pL{3}[.!?]\s*$|[。\x{FF01}\x{FF1F}]"))
    named = bool(_REMARKS.search(column.name))
    unspaced = np.asarray(pc.match_substring(texts, "。"))
    return bool(np.mean((words >= 5) | ((words >= 2) & (stopped | named)) | unspaced) > 0.5)


def of_codes(column: Column) -> Iterator[str]:
    if column.is_number and not column.is_time and len(codes := column.support.codes):
        listed, first = " and ".join(map(numeral, codes)), numeral(codes[0])
        yield (
            f"{column.name} has {listed}, far from its other values. If that is a code for no "
            f"answer, it distorts the fills. Mark it as missing: --missing {column.name}:{first} "
            f"for a file, missing=['{column.name}:{first}'] for a frame, or "
            f"nullif({column.sql}, {first}) in SQL."
        )


def of_tick_box(column: Column, info: RelationInfo) -> Iterator[str]:
    blanks = info.missing >= max(_LEAST_BLANKS, _UNTICKED * (info.missing + info.cells))
    if blanks and column.support.distinct == 1:
        value = column.literal(column.support.quantiles[0])
        yield (
            f"{column.name} has only the value {value}, so each of its gaps gets that. If it is a "
            f"tick box, and a blank means no, write that in ({column.sql} IS NOT NULL), or leave "
            "the column alone with IGNORE or --ignore."
        )


def of_skips(sheet: Sheet, tally: Tally) -> dict[Column, str]:
    """For each question that some group never answers, the largest such group."""
    groups: dict[Column, tuple[float, str]] = {}
    for column, rows, condition in (*_by_level(sheet, tally), *_by_threshold(sheet, tally)):
        if rows > groups.get(column, (0, ""))[0]:
            groups[column] = rows, condition
    return {
        column: (
            f"{column.name} is blank wherever {condition}, and those blanks are filled like any "
            f"other. If the question does not apply there, declare NOT APPLICABLE ({column.sql} "
            f"WHEN {condition}), which is --not-applicable for a file and not_applicable= for a "
            "frame."
        )
        for column, (_, condition) in groups.items()
    }


def _by_level(sheet: Sheet, tally: Tally) -> Iterator[tuple[Column, float, str]]:
    sizes = tally.has.sum(axis=1)
    least = needed(sheet, len(sizes) / len(sheet.columns))
    silent = tally.answered <= _STRAYS * sizes[:, None]
    for place in np.flatnonzero(silent.any(axis=0)):
        for other in np.unique(tally.places[silent[:, place]]):
            own, by = silent[:, place] & (tally.places == other), sheet.columns[other]
            rows, seen = sizes[own].sum(), tally.seen[other]
            answers = tally.answered[own, place].sum(), seen @ tally.seen[place]
            rarer = answers[0] / rows < 0.1 * answers[1] / seen.sum()
            if rarer and surprise(*answers, rows, seen.sum()) >= least + own.sum():
                values = ", ".join(map(by.literal, tally.values[own]))
                test = f"= {values}" if own.sum() == 1 else f"IN ({values})"
                yield sheet.columns[place], rows, f"{by.sql} {test}"


def _by_threshold(sheet: Sheet, tally: Tally) -> Iterator[tuple[Column, float, str]]:
    """Such as a question for adults."""
    seen = tally.seen > 0
    for by, values in zip(sheet.columns, tally.sample, strict=True):
        if not by.is_number or by.support.distinct <= 2:
            continue
        order = np.argsort(values)[: np.count_nonzero(values == values)]
        for ranked, sign in ((order, "<"), (order[::-1], ">")) if len(order) else ():
            left = np.flatnonzero(~seen[:, ranked[:_ENDS]].any(axis=1))
            answers = seen[left][:, ranked]
            edges = values[ranked[answers.argmax(axis=1)]]
            rows = ((values < edges[:, None]) if sign == "<" else (values > edges[:, None])).sum(
                axis=1
            )
            telling = surprise(0, answers.sum(axis=1), rows, len(order)) >= needed(sheet, 2)
            for at in np.flatnonzero(telling):
                condition = f"{by.sql} {sign} {by.literal(edges[at])}"
                yield sheet.columns[left[at]], rows[at], condition
