"""Text in CSV output that a spreadsheet would run as a formula when it opens the file."""

import warnings

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import DataWarning
from hirmdb.files.words import as_text, joined, matches

_OPENING = r"^[\s\pZ]*[-+=@\x{ff0b}\x{ff0d}\x{ff1d}\x{ff20}]"
# Signed numbers, amounts and durations, and the dashes that mark a gap.
_HARMLESS = (
    r"\s*(?:[-+]+|[=@]|[-+] ?[$€£¥₹]?[\d.,:'\pZ]+(?:[eE][-+]?\d+)? ?[$€£¥₹%]?"
    r"|(?i:[-+](?:inf|infinity|nan))|-\d+ days?,? [-+\d:.]+)\s*"
)


class Formulas:
    """Sees the text of one output, and then warns of the formulas that were left in it."""

    def __init__(self, *, escape: bool) -> None:
        self._escape = escape
        self._count, self._first = 0, ""

    def among(self, texts: pa.Array) -> tuple[pa.Array, pa.Array]:
        """Which of the texts must change, and what they become: an apostrophe goes in front."""
        found = pc.match_substring_regex(texts, _OPENING).fill_null(False)
        risky = pc.invert(matches(texts.filter(found), _HARMLESS))
        found = pc.replace_with_mask(found, found, risky)
        formulas = as_text(texts.filter(found))
        if self._escape or not len(formulas):
            return found, joined("'", formulas)
        self._count += len(formulas)
        self._first = self._first or formulas[0].as_py()
        return pa.repeat(False, len(texts)), formulas[:0]

    def treated(self, texts: pa.Array) -> pa.Array:
        found, safe = self.among(texts)
        return pc.replace_with_mask(as_text(texts), found, safe) if len(safe) else texts

    def warn(self) -> None:
        if self._count:
            others = f" and {self._count - 1:,} more" if self._count > 1 else ""
            message = (
                f"The output holds text that a spreadsheet would run as a formula: "
                f"{self._first[:40]!r}{others}. To keep it text there, give --escape-formulas."
            )
            warnings.warn(message, DataWarning, stacklevel=2)
