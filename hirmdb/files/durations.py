"""Lengths of time: 25:00:00, -0:30:00, and 1 day, 1:00:00 as Python and pandas write it."""

from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.files.words import Reading, all_match

_DURATION = (
    r"(?:(?P<days>-?\d{1,7}) days?,? \+?|(?P<minus>-))?"
    r"(?P<hours>\d{1,9}):(?P<minutes>[0-5]\d):(?P<seconds>[0-5]\d)(?:\.(?P<fraction>\d{1,9}))?"
)


def read_durations(words: pa.Array) -> Reading | None:
    """Seconds are needed, since 25:30 may as well be minutes, or a score."""
    if not all_match(words, _DURATION):
        return None
    parts = pc.extract_regex(words, f"^{_DURATION}$")
    days, hours, minutes, seconds = (
        pc.utf8_lpad(parts.field(name), 1, "0").cast(pa.int64()).to_numpy()
        for name in ("days", "hours", "minutes", "seconds")
    )
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(parts.field("fraction"), 0, 6), 6, "0")
    whole = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    size = whole * 1_000_000 + fraction.cast(pa.int64()).to_numpy()
    values = pa.array(np.where(pc.equal(parts.field("minus"), "-"), -size, size), pa.duration("us"))
    spell = _with_days if all_match(words, ".* days .*") else clock_text
    return Reading(values, lambda others: pa.array(map(spell, others.to_pylist()), pa.string()))


def clock_text(length: timedelta) -> str:
    """As a spreadsheet shows it, with as many hours as it takes."""
    minutes, rest = divmod(abs(length), timedelta(minutes=1))
    fraction = f".{rest.microseconds:06}".rstrip("0").rstrip(".")
    sign = "-" if length < timedelta(0) else ""
    return f"{sign}{minutes // 60}:{minutes % 60:02}:{rest.seconds:02}{fraction}"


def _with_days(length: timedelta) -> str:
    hours, _, rest = clock_text(length % timedelta(days=1)).partition(":")
    return f"{length.days} days {'+' * (length.days < 0)}{hours:0>2}:{rest}"
