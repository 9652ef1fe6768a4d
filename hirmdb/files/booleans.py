"""Words for true and false."""

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.files.words import Reading, all_match

_OPPOSITES = {"true": "false", "yes": "no", "t": "f", "y": "n"}


def read_booleans(words: pa.Array) -> Reading | None:
    if not all_match(words, "(?i)true|false|yes|no|[tfyn]"):
        return None
    lower = pc.ascii_lower(words)
    letters = {word for word in lower.to_pylist() if len(word) == 1}
    if letters not in (set(), {"t", "f"}, {"y", "n"}):  # a lone F may be a sex, or a grade
        return None
    example = words[0].as_py()
    pair = next(pair for pair in _OPPOSITES.items() if example.lower() in pair)
    case = str.upper if example.isupper() else str.title if example.istitle() else str.lower
    values = pc.is_in(lower, pa.array(list(_OPPOSITES)))
    return Reading(values, lambda others: pc.if_else(others, *map(case, pair)))
