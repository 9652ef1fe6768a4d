"""The words and signs that stand for a missing cell."""

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.files.words import matches

# In lower case. These are missing wherever they stand.
_ANYWHERE = (
    *("", "na", "n/a", "n.a.", "<na>", "?", "null", "(null)", "\\n"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!"),
)
# These could be levels, and are missing only among numbers, dates and booleans.
_AMONG_VALUES = (
    *_ANYWHERE,
    *("nan", "-nan", "nat", "none", "nil", "missing", "unknown", "n.a", "n/d", "nd", "n.d."),
    *("-", "--", "---", "\u2013", "\u2014", ".", "..", "...", "??", "*"),
)
_MARKERS = frozenset(_AMONG_VALUES)


def is_marker(word: str) -> bool:
    return word.lower() in _MARKERS


def among_values(words: pa.Array) -> pa.Array:
    """Which of a column's distinct words are missing, if the others are not text."""
    return pc.is_in(pc.ascii_lower(words), pa.array(_AMONG_VALUES))


def among_text(words: pa.Array) -> pa.Array:
    """Which of a text column's distinct words are missing. NA beside DE and FR is a country."""
    marked = pc.or_(pc.is_in(pc.ascii_lower(words), pa.array(_ANYWHERE)), pc.equal(words, "NaN"))
    others = words.filter(pc.invert(marked))
    for code, shape in (("NA", "[A-Z]{2}"), ("Na", "[A-Z][a-z]?"), ("na", "[a-z]{2}")):
        is_code = pc.equal(words, code)
        if pc.any(is_code).as_py() and len(others.filter(matches(others, shape))) > len(others) / 2:
            marked = pc.and_not(marked, is_code)
    return marked
