"""What the readers of booleans, numbers and dates have in common."""

from collections.abc import Callable
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc


@dataclass(frozen=True, eq=False)
class Reading:
    """One way to understand all the distinct words of a column."""

    values: pa.Array  # (word)
    spell: Callable[[pa.Array], pa.Array]  # writes other values in the same style
    remark: str = ""  # what was assumed, if the user should know


def matches(words: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(words, f"^(?:{pattern})$")


def all_match(words: pa.Array, pattern: str) -> bool:
    """Most columns fail at their first words, which are therefore tried alone."""
    return all(pc.all(matches(part, pattern), min_count=0).as_py() for part in (words[:50], words))


def first_with(words: pa.Array, pattern: str) -> str | None:
    """The first word in which the pattern occurs."""
    found = words.filter(pc.match_substring_regex(words, pattern))
    return str(found[0].as_py()) if len(found) else None


def rewrite(words: pa.Array, pattern: str, change: Callable[[str], str]) -> pa.Array:
    """Change, one by one, the few words in which the pattern occurs."""
    chosen = pc.match_substring_regex(words, pattern)
    changed = [change(word) for word in words.filter(chosen).to_pylist()]
    return pc.replace_with_mask(words, chosen, pa.array(changed, words.type)) if changed else words


def as_text(values: pa.Array) -> pa.Array:
    return values.cast(pa.large_string())


def joined(*parts: pa.Array | str) -> pa.Array:
    """The parts, one after another, for each element."""
    texts = (as_text(pa.scalar(part) if isinstance(part, str) else part) for part in (*parts, ""))
    return pc.binary_join_element_wise(*texts)
