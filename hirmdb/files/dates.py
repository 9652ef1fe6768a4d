"""Dates and times in their usual spellings, in any order of day, month and year."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hirmdb.base.errors import Error
from hirmdb.files.options import DATE_ORDERS, hint
from hirmdb.files.words import Reading, all_match, joined, matches

_Ints = NDArray[np.int64]

_MONTHS = "january february march april may june july august september october november december"
_MONTH_WORDS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for length in (3, 4, len(name))
}
_TIME = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<fraction>[.,]\d{1,9})?)?"
    r"(?: ?(?P<half>[AaPp][Mm]))?"
)
_ZONE = r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)"
_PART = r"\d{4}|\d\d?|[A-Za-z]{3,9}"
_DATE = (
    rf"(?P<a>{_PART})(?:st|nd|rd|th)?(?P<gap>[-/. ]|\. )(?P<b>{_PART})(?:st|nd|rd|th)?"
    rf"(?:[-/. ]|[.,] )(?P<c>\d{{4}}|\d\d?)(?:(?:T|,? +){_TIME}(?:{_ZONE})?)?"
)
# Versions such as 1.2.10, and three numbers in a row, are not dates.
_NOT_DATES = r"(?:\d\.\d\d?|\d\d\.\d)\.\d\d?|\d+ \d+ \d+"
_PIVOT = 69  # as POSIX has it, 69 is 1969 and 68 is 2068
_DAY = 86_400_000_000  # microseconds


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's words, if they are dates in at least one order."""

    words: pa.Array
    parts: pa.StructArray  # (word): the groups of _DATE
    days: dict[str, _Ints]  # (word) since 1970, for each order under which all words are dates

    @classmethod
    def of(cls, words: pa.Array) -> "Dates | None":
        if not all_match(words, _DATE) or pc.any(matches(words, _NOT_DATES)).as_py():
            return None
        parts = pc.extract_regex(words, f"^{_DATE}$")
        triples = _Triples(parts)
        days = {order: triples.days(order) for order in DATE_ORDERS}
        valid = {order: found for order, found in days.items() if found is not None}
        return cls(words, parts, valid) if valid else None

    @property
    def evidence(self) -> str:
        """The order, if these words leave no doubt about it."""
        orders = self._likely()
        return orders[0] if len(orders) == 1 else ""

    def _likely(self) -> list[str]:
        """A short year comes last if it can, and dots put the day first."""
        orders = [order for order in self.days if order != "ymd"] or ["ymd"]
        return (
            ["dmy"] if "dmy" in orders and all_match(self.parts.field("gap"), r"\. ?") else orders
        )

    def read(self, given: str | None, shown: str | None) -> Reading | None:
        """`shown` is the order of the file's other columns, if they agree on one."""
        if given and given not in self.days:
            return None
        orders = [given] if given else [shown] if shown in self._likely() else self._likely()
        order = str(orders[0])
        for other in orders[1:]:
            if len(differ := np.flatnonzero(self.days[order] != self.days[str(other)])):
                raise Error(
                    f"{self.words[differ[0]].as_py()!r} is ambiguous: the day or the month may "
                    f"come first. Give the order, as in {hint('dates', 'dmy')} or "
                    f"{hint('dates', 'mdy')}."
                )
        values = _moments(self.days[order], self.parts)
        if values is None:
            return None
        remark = ""
        short = pc.invert(pc.match_substring_regex(self.words, r"(?:^|[-/. ])\d{4}(?:$|[-/.,T ])"))
        if not given and (at := pc.index(short, True).as_py()) >= 0:
            remark = (
                f"{self.words[at].as_py()!r} was read as {self.days[order][at].astype('M8[D]')}. "
                f"If the order is another, give it, as in {hint('dates', 'ymd')}."
            )
        return Reading(values, lambda others: _spell(others, _longest(self.words), order), remark)


def read_iso(words: pa.Array) -> Reading | None:
    """The commonest timestamps, which Arrow reads ten times as fast as `Dates` does."""
    if not all_match(words, r"[1-9]\d{3}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?"):
        return None
    try:
        values = words.cast(pa.timestamp("us"))
    except pa.ArrowInvalid:
        return None
    return Reading(values, lambda others: _spell(others, _longest(words), "ymd"))


def read_times(words: pa.Array) -> Reading | None:
    """Times of day."""
    if not all_match(words, _TIME):
        return None
    clock = _clock(pc.extract_regex(words, f"^{_TIME}$"))
    if clock is None:
        return None

    def spell(times: pa.Array) -> pa.Array:
        moments = times.cast(pa.int64()).cast(pa.timestamp("us"))
        return _spell(moments, f"2000-01-01 {_longest(words)}", "ymd", since="hour")

    return Reading(pa.array(clock, pa.time64("us")), spell)


def look_like_dates(words: pa.Array) -> pa.Array:
    return matches(words, r"(?:\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})(?:[T ].*)?")


class _Triples:
    """The three parts of each date, as numbers."""

    def __init__(self, parts: pa.StructArray) -> None:
        texts = [parts.field(name) for name in "abc"]
        self.named = np.array([pc.ascii_is_alpha(text) for text in texts], dtype=bool)
        self.digits = np.array([pc.binary_length(text) for text in texts]) * ~self.named
        self.numbers = np.array([_number_or_month(text) for text in texts])

    def days(self, order: str) -> _Ints | None:
        """A long year in front, or a month's name, outranks the order."""
        first, second, third = self.numbers
        year_first = (self.digits[0] == 4) | (
            (order == "ymd") & (self.digits[2] < 4) & ~self.named[0]
        )
        month_first = ~year_first & (self.named[0] | ((order == "mdy") & ~self.named[1]))
        year = np.where(year_first, first, third)
        month = np.where(month_first, first, second)
        day = np.where(year_first, third, np.where(month_first, second, first))
        digits = np.where(year_first, self.digits[0], self.digits[2])
        year = year + (digits == 2) * np.where(year < _PIVOT, 2000, 1900)
        months = ((year - 1970) * 12 + month - 1).astype("M8[M]")
        dates = months.astype("M8[D]") + (day - 1)
        valid = (digits > 1) & (year > 0) & (month >= 1) & (month <= 12)
        valid &= (dates.astype("M8[M]") == months) & ~self.named[:2].all(axis=0)
        if order == "ymd":
            valid &= year_first | self.named.any(axis=0)
        return dates.astype(np.int64) if valid.all() else None


def _number_or_month(texts: pa.Array) -> _Ints:
    coded = pc.dictionary_encode(texts)
    numbers = [
        int(word) if word.isdigit() else _MONTH_WORDS.get(word.lower(), 0)
        for word in coded.dictionary.to_pylist()
    ]
    return np.asarray(np.array(numbers, np.int64)[coded.indices.to_numpy()])


def _clock(parts: pa.StructArray) -> _Ints | None:
    """Microseconds since midnight, or None if a time does not exist."""
    hour, minute, second = (_number_or_month(parts.field(n)) for n in ("hour", "minute", "second"))
    half = pc.ascii_lower(parts.field("half"))
    if ((hour > np.where(pc.equal(half, ""), 23, 12)) | (minute > 59) | (second > 59)).any():
        return None
    hour = np.where(pc.equal(half, ""), hour, hour % 12 + 12 * np.asarray(pc.equal(half, "pm")))
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 1, 7), 6, "0")
    seconds = (hour * 60 + minute) * 60 + second
    return np.asarray(seconds * 1_000_000 + fraction.cast(pa.int64()).to_numpy())


def _moments(days: _Ints, parts: pa.StructArray) -> pa.Array | None:
    if all_match(parts.field("hour"), ""):
        return pa.array(days.astype(np.int32), pa.date32())
    clock, zones = _clock(parts), pc.dictionary_encode(parts.field("zone"))
    names = zones.dictionary.to_pylist()
    if clock is None or ("" in names and len(names) > 1):
        return None
    ahead = np.array([_minutes_ahead(name) for name in names])[zones.indices.to_numpy()]
    kind = pa.timestamp("us", None if names == [""] else "UTC")
    return pa.array(days * _DAY + clock - ahead * 60_000_000, kind)


def _minutes_ahead(zone: str) -> int:
    if not zone.startswith(("+", "-")):
        return 0
    return int(zone[0] + "1") * (int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0))


def _longest(words: pa.Array) -> str:
    return str(words[int(np.argmax(pc.binary_length(words)))].as_py())


def _spell(values: pa.Array, example: str, order: str, since: str = "a") -> pa.Array:
    """Write values as the example is written, from its group `since` on, and in UTC."""
    found = re.fullmatch(_DATE, example)
    assert found is not None
    if len(found["a"]) == 4 and found["a"].isdigit():
        order = "ymd"
    elif found["a"].isalpha():
        order = "mdy"
    elif found["b"].isalpha() and (order == "mdy" or len(found["c"]) == 4):
        order = "dmy"
    codes = {"hour": "%I" if found["half"] else "%H", "minute": "%M", "second": "%S", "half": "%p"}
    codes |= {"fraction": "", "zone": "+00:00" if (found["zone"] or "Z")[0] in "+-" else "Z"}
    for group, role in zip("abc", order, strict=True):
        name = ("%b" if len(found[group]) == 3 else "%B") if found[group].isalpha() else "%m"
        codes[group] = {"d": "%d", "m": name, "y": "%Y" if len(found[group]) == 4 else "%y"}[role]
    form, at = "", found.start(since)
    for group in sorted(codes, key=found.start):
        if found.start(group) >= at:
            between = re.sub("st|nd|rd|th", "", example[at : found.start(group)])
            form, at = form + between + codes[group], found.end(group)
    return joined(pc.strftime(values.cast(pa.timestamp("s"), safe=False), form))
