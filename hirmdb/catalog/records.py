"""The entities of a table of records: its rows, which several keys name together."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.catalog.coding import Labels
from hirmdb.core.system import Ints


def row_labels(parts: Sequence[Labels], keys: Ints) -> pa.Array:
    """Such as `10248, 11`, with commas inside a key escaped. NULL where any key is -1."""
    texts = (part.take(codes).cast(pa.string()) for part, codes in zip(parts, keys, strict=True))
    escaped = [pc.replace_substring_regex(text, r"[,\\]", r"\\\0") for text in texts]
    return pc.binary_join_element_wise(*escaped, ", ")
