"""Texts that are misspellings of commoner ones.

A rare text near a commoner one is either a value in its own right, or all its cells are slips.
Slips are made at some rate in each column, with edits that are learnt over the whole table: faulty
scanners, keyboards and encodings repeat themselves. Real values are often near each other too, but
then they mostly differ in a digit or in a short code, and often in the same way.
"""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hirmdb.core.insight.stored import Places
from hirmdb.core.posterior import Batch, Posterior
from hirmdb.core.system import Floats

_MOST_TEXTS, _MOST_ORIGINALS = 20_000, 4000  # the rarest and the commonest, that are compared
_AT_ONCE = 500
_NEAREST = 12  # originals that are weighed for one text
_FARTHEST = 0.4  # edits, as a share of the length
_RARER = 0.3  # a slip that repeats is at most this common, beside its original
_FURTHER_EDIT = 0.35  # the chance of one more edit in a slip
_DELETION, _WRITING = 0.3, 0.7 / 40  # the prior chance of an edit; the latter for each character
_HABIT = 10  # edits that the prior is worth
_RATE, _RATE_CELLS = 0.002, 300  # the prior rate of slips, and the cells that it is worth
# The chance that a new real value lies near an old one, differing in codes or in words.
_NEAR_IN_CODE, _NEAR_IN_WORD = 0.3, 0.01
_PATTERN = 0.2  # that it differs from one just as some other real value does from another
_REPEAT = 20  # slips of one original, after which half are copies of earlier ones
_RESTYLED = 0.9  # the chance that a text is wrong, if a commoner one differs in case or spaces
_ROUNDS = 6
_TINY = 1e-300
_LONG_WORD = re.compile(r"[^\W\d_]{3,}")

Habits = dict[str, float]  # by edit, how many slips have it


class Texts(NamedTuple):
    """A column of text. Its first texts are the model's levels, and any others are unseen."""

    texts: Sequence[str]
    codes: Places  # (row): a text, or -1
    stored: Floats  # (level): how many of the model's cells have it


class Slips(NamedTuple):
    rows: Places
    probability: Floats
    original: Floats  # the level that was likeliest meant


class _Pair(NamedTuple):
    text: int
    original: int
    edits: tuple[str, ...]  # the character that each writes, or "" for a deletion
    as_slip: float  # the chance of so many edits in these places
    as_real: float  # the chance that a new real value near the original is this text
    restyled: bool
    pattern: tuple[tuple[int, str, str], ...]  # of a change in a code: each place, old and new


def find(posterior: Posterior, batch: Batch, columns: dict[int, Texts]) -> dict[int, Slips]:
    found = {r: _Column.of(posterior, batch, r, column) for r, column in columns.items()}
    habits: Habits = {}
    rate = _RATE
    for _ in range(_ROUNDS):
        for column in found.values():
            column.weigh(habits, rate)
        habits = {}
        for column in found.values():
            for rare in column.rare:
                for edit, weight in rare.habits.items():
                    habits[edit] = habits.get(edit, 0) + weight
        slips = sum(column.slips for column in found.values())
        cells = sum(column.counts.sum() for column in found.values())
        rate = (slips + _RATE * _RATE_CELLS) / (cells + _RATE_CELLS)
    return {relation: column.result() for relation, column in found.items() if column.rare}


@dataclass
class _Rare:
    """A text that may be a slip."""

    pairs: list[_Pair]
    rows: Places
    expected: Floats  # (row, pair): the probability of each original, given the rest of the row
    log_lift: float  # how much likelier the text is in each row, given its other cells
    habits: Habits  # its share of the table's edits
    meant: Floats  # (row, pair), in proportion to the chance that this original was meant


@dataclass
class _Column:
    counts: Floats  # (text)
    rare: list[_Rare]
    wrong: Floats  # (text): the probability that it is a slip
    slips: float = 0.0

    @classmethod
    def of(cls, posterior: Posterior, batch: Batch, relation: int, column: Texts) -> "_Column":
        levels = len(column.stored)
        here = np.bincount(column.codes[column.codes >= 0], minlength=len(column.texts))
        counts = np.maximum(here, np.pad(column.stored, (0, len(here) - levels)))
        near = _near(column.texts, counts, np.flatnonzero(here), levels)
        order = np.argsort(column.codes, kind="stable")
        starts = np.searchsorted(column.codes[order], np.arange(len(here)))
        rows = [order[starts[text] : starts[text] + here[text]] for text in near]
        # For each row of each text: the probability of each original, and last of the text itself.
        asked = [
            np.broadcast_arrays(its[:, None], [p.original for p in pairs] + [min(text, levels - 1)])
            for its, (text, pairs) in zip(rows, near.items(), strict=True)
        ]
        rare = []
        if asked:
            at, values = (np.concatenate([pair[side].ravel() for pair in asked]) for side in (0, 1))
            chances = posterior.probability(relation, batch.take(at), values.astype(np.float64))
            pieces = np.split(chances, np.cumsum([pair[0].size for pair in asked])[:-1])
            for its, (text, pairs), piece in zip(rows, near.items(), pieces, strict=True):
                table = piece.reshape(len(its), -1) + _TINY
                lift = np.log(table[:, -1] * counts.sum() / counts[text]).mean() * (text < levels)
                rare.append(_Rare(pairs, its, table[:, :-1], lift, {}, table[:, :-1]))
        return cls(counts, rare, np.zeros(len(counts)))

    def weigh(self, habits: Habits, table_rate: float) -> None:
        """One round of expectation and maximisation."""
        rate = (self.slips + table_rate * _RATE_CELLS) / (self.counts.sum() + _RATE_CELLS)
        novelty = 1 + (1 - self.wrong)[self.counts == 1].sum()
        patterns: defaultdict[object, float] = defaultdict(float)
        for pair in (pair for rare in self.rare for pair in rare.pairs if pair.pattern):
            patterns[pair.pattern] += 1 - self.wrong[pair.text]
        wrong, self.slips = np.zeros(len(self.counts)), 0.0
        for rare in self.rare:
            text = rare.pairs[0].text
            own = 1 - self.wrong[text]
            spelt = [
                novelty * pair.as_real + _PATTERN * max(patterns[pair.pattern] - own, 0)
                for pair in rare.pairs
            ]
            log_odds = self._as_slips(rare, habits, rate) - self._as_real(rare, np.array(spelt))
            wrong[text] = 1 / (1 + math.exp(min(-log_odds, 100)))
            self.slips += wrong[text] * self.counts[text]
            likeliest = rare.pairs[int(rare.meant.sum(axis=0).argmax())]
            rare.habits = dict.fromkeys(likeliest.edits, float(wrong[text]))
            wrong[text] = max(wrong[text], _RESTYLED * likeliest.restyled)
        self.wrong = wrong

    def _as_slips(self, rare: _Rare, habits: Habits, rate: float) -> float:
        """The log likelihood of a text's cells, if they are slips. Also sets what they meant."""
        originals, count = [p.original for p in rare.pairs], int(self.counts[rare.pairs[0].text])
        own = rare.habits  # a text is no evidence for its own edits
        total = sum(habits.values()) - sum(own.values()) + _HABIT
        chances = (1 - self.wrong[originals]) * [
            pair.as_slip
            * math.prod(
                (habits.get(edit, 0) - own.get(edit, 0) + _HABIT * _prior(edit)) / total
                for edit in pair.edits
            )
            for pair in rare.pairs
        ]
        restyled = np.array([pair.restyled for pair in rare.pairs])
        rare.meant = rare.expected * (restyled if restyled.any() else chances + _TINY)
        # A Polya urn for each original: the text's earlier cells make the next one likelier.
        urn = _REPEAT + rate * self.counts[originals]
        earlier = np.arange(count)
        each = ((_REPEAT * chances + earlier[:, None]) / urn).clip(0, 1)
        each[0] = chances
        expected = rare.expected[earlier % len(rare.rows)]
        logs = np.log(rate * (expected * each).sum(axis=1) + _TINY).sum()
        return float(logs - rate * (self.counts[originals] @ chances))

    def _as_real(self, rare: _Rare, spelt: Floats) -> float:
        """Likewise if it is a value of its own. `spelt` is how many new ones lie so near each."""
        count = self.counts[rare.pairs[0].text]
        beside = (rare.expected.mean(axis=0) + 1 / len(self.counts)) / 2
        first = math.log(beside @ spelt + _TINY)
        others = math.lgamma(count) + (count - 1) * rare.log_lift
        return float(first + others - count * math.log(self.counts.sum()))

    def result(self) -> Slips:
        found = [
            (
                rare.rows,
                np.full(len(rare.rows), self.wrong[rare.pairs[0].text]),
                np.array([pair.original for pair in rare.pairs], float)[rare.meant.argmax(axis=1)],
            )
            for rare in self.rare
        ]
        return Slips(*map(np.concatenate, zip(*found, strict=True)))


def _near(
    texts: Sequence[str], counts: Floats, present: Places, levels: int
) -> dict[int, list[_Pair]]:
    """For each text that is present, the nearest commoner levels that it may be a slip of."""
    from rapidfuzz import process
    from rapidfuzz.distance import Levenshtein

    originals = np.argsort(-counts[:levels], kind="stable")[:_MOST_ORIGINALS]
    originals = originals[counts[originals] > 0]
    rarest = present[np.argsort(counts[present], kind="stable")[:_MOST_TEXTS]]
    plain = [_plain(texts[level]) for level in originals]
    near = {}
    for first in range(0, len(rarest) * bool(plain), _AT_ONCE):
        chunk = rarest[first : first + _AT_ONCE]
        spelt = [_plain(texts[text]) for text in chunk]
        distances = process.cdist(spelt, plain, scorer=Levenshtein.distance, dtype=np.int32)
        for text, spelling, edits in zip(chunk.tolist(), spelt, distances, strict=True):
            count, theirs = counts[text], counts[originals]
            commoner = (theirs * _RARER >= count) | ((theirs >= count) & (count <= 2))
            close = edits <= min(max(_FARTHEST * len(spelling), 2), len(spelling) - 1)
            able = np.where(edits == 0, theirs > count, commoner & close) & (originals != text)
            places = np.flatnonzero(able)
            places = places[np.argsort(edits[places], kind="stable")[:_NEAREST]]
            if len(places):
                near[text] = [_pair(texts, text, level) for level in originals[places].tolist()]
    return near


def _pair(texts: Sequence[str], text: int, original: int) -> _Pair:
    from rapidfuzz.distance import Levenshtein

    written, meant = _plain(texts[text]), _plain(texts[original])
    words = [
        {place for word in _LONG_WORD.finditer(each) for place in range(*word.span())}
        for each in (meant, written)
    ]
    changes, as_real, in_code = [], 1.0, True
    for edit in Levenshtein.editops(meant, written):
        tag, source, target = edit.tag, edit.src_pos, edit.dest_pos
        old = "" if tag == "insert" else meant[source]
        new = "" if tag == "delete" else written[target]
        changes.append((source, old, new))
        as_real *= 0.1 if new.isdigit() else _prior(new)
        in_word = (old and source in words[0]) or (new and target in words[1])
        in_code &= not in_word and not (old and new and old.isdigit() != new.isdigit())
    edits, count = tuple(new for _, _, new in changes), len(changes)
    places = math.exp(-_log_choices(max(len(meant), len(written)), count))
    as_slip = places * (1 - _FURTHER_EDIT) * _FURTHER_EDIT ** max(count - 1, 0)
    as_real *= places * (_NEAR_IN_CODE if in_code else _NEAR_IN_WORD * max(count, 1))
    pattern = tuple(changes) if in_code else ()
    return _Pair(text, original, edits, as_slip * bool(count), as_real, not count, pattern)


def _log_choices(places: int, chosen: int) -> float:
    return math.lgamma(places + 1) - math.lgamma(chosen + 1) - math.lgamma(places - chosen + 1)


def _prior(edit: str) -> float:
    return _WRITING if edit else _DELETION


def _plain(text: str) -> str:
    """Without regard to case and spaces. One or two letters may well differ by case alone."""
    text = " ".join(text.split())
    return text.casefold() if len(text) > 2 else text
