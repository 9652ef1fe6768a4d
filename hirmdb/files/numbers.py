"""Numbers as they are written around the world: 1,234.5, 1.234,5, 1 234,5, (12), $3 and 4%."""

import re
import unicodedata
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from hirmdb.base.errors import Error
from hirmdb.files.options import hint
from hirmdb.files.words import Reading, all_match, as_text, first_with, joined, matches, rewrite

_WHOLE = r"-?(?:0|[1-9]\d*)"
_PLAIN = r"-?(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_UNIT = "[$€£¥₹%]"
_DIGITS = (
    r"[-+\x{2212}\x{2013}()\d\x{ff0b}-\x{ff19}.,'\x{2019}\pZ$€£¥₹%eE]+|(?i:[-+]?inf(?:inity)?)"
)
_ID = re.compile(
    r"(?:^|[\W_])(?i:(?:row|case|user|resp)?id|key|code|no|nr)[\W\d]*$|^(?i:id)[\W_]"
    r"|[a-z](?:I[Dd]|Key|Code|No)$"
)


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's words, if they are numbers under one decimal mark or under both."""

    words: pa.Array  # signed in front, without units
    marks: str
    before: str = ""  # the unit
    after: str = ""
    plain: bool = False  # Arrow reads them as they are

    @classmethod
    def of(cls, words: pa.Array) -> "Numbers | None":
        if all_match(words, _WHOLE):
            return cls(words, ".,", plain=True)
        if all_match(words, _PLAIN):
            numbers = cls(words, ".," if all_match(words, _pattern(",")) else ".", plain=True)
        elif all_match(words, _DIGITS):
            bare = _bare(words)
            marks = "".join(mark for mark in ".," if all_match(bare.words, _pattern(mark)))
            numbers = replace(bare, marks=marks)
        else:
            return None
        return numbers if numbers.marks and not _are_codes(numbers.words) else None

    @property
    def evidence(self) -> str:
        """The decimal mark, if these words leave no doubt about it."""
        return self.marks if len(self.marks) == 1 else ""

    def read(
        self, given: str | None, shown: str | None, *, expect_points: bool, ids: bool
    ) -> Reading | None:
        """`shown` is the decimal mark of the file's other columns, if they agree on one.

        Whole numbers written 1.0 stay fractions, unless they are `ids` or would lose digits.
        """
        if given and given not in self.marks:
            return None
        mark, remark = given or self.evidence or shown or ".", ""
        if not given and not self.evidence and (example := first_with(self.words, "[.,]")):
            advice = f"give {hint('decimal', ',')} or {hint('decimal', '.')}"
            if not shown and not expect_points:
                raise Error(f"{example!r} may have a decimal mark or thousands. To say, {advice}.")
            if mark not in example:
                remark = f"{example!r} was read as thousands. To be sure, {advice}."
        words = self.words if self.plain and mark == "." else _plain(self.words, mark)
        if "%" in self.after:
            words, remark = joined(words, "e-2"), "percentages were divided by 100."
        elif all_match(words, r"-?\d+(?:\.0*)?") and (ids or first_with(words, r"\d{16}")):
            words = pc.replace_substring_regex(words, r"\.0*$", "")
        if (values := _values(words)) is None:
            return None
        return Reading(values, lambda others: self._spell(others, mark), remark)

    def _spell(self, values: pa.Array, mark: str) -> pa.Array:
        if "%" in self.after:
            values = pc.round(pc.multiply(values, 100), 12)
        return joined(self.before, pc.replace_substring(as_text(values), ".", mark), self.after)


def names_ids(name: str) -> bool:
    """Whether a column is called id, customer_id, CustomerID, "Order No." or the like."""
    return _ID.search(name) is not None


def look_like_numbers(words: pa.Array) -> pa.Array:
    return matches(words, f"{_pattern('.')}|{_pattern(',')}")


def _pattern(mark: str) -> str:
    """No leading zeros: 007 is a code."""
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    grouped = rf"[1-9]\d{{0,2}}(?:(?:{group}\d{{3}})+|(?:[ ']\d{{3}})+)"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if mark == "." else ""
    digits = rf"(?:0|[1-9]\d*|{grouped}{lakhs})(?:{point}\d*)?|{point}\d+"
    return rf"[-+]?(?:(?:{digits})(?:[eE][-+]?\d+)?|(?i:inf(?:inity)?))"


def _bare(words: pa.Array) -> Numbers:
    """Take off a unit that the words share, and bring signs and spaces to one form."""
    words = rewrite(words, r"[\x{ff0b}-\x{ff19}]", lambda word: unicodedata.normalize("NFKC", word))
    for pattern, plain in ((r"[\x{2212}\x{2013}]", "-"), (r"\pZ", " "), (r"\x{2019}", "'")):
        words = pc.replace_substring_regex(words, pattern, plain)
    if not all_match(words, r"\(.*\)|.*-"):  # if all are, they are labels
        words = pc.replace_substring_regex(words, r"^\((.*)\)$", r"-\1")
        words = pc.replace_substring_regex(words, r"^(.*\d)-$", r"-\1")
    example = first_with(words, _UNIT) or ""
    if unit := re.fullmatch(rf"-?({_UNIT} ?)[^%]*|.*\d( ?{_UNIT})", example):
        before, after = unit[1] or "", unit[2] or ""
        sign = re.escape((before + after).strip())
        if "%" not in before and ("%" not in after or all_match(words, "[^eE]*%")):
            pattern = rf"^(-?){sign} ?" if before else rf"() ?{sign}$"
            return Numbers(pc.replace_substring_regex(words, pattern, r"\1"), "", before, after)
    return Numbers(words, "")


def _are_codes(words: pa.Array) -> bool:
    """1E5 among whole numbers is an identifier. Programs write 1E+05, 1.0E5 or 1e5."""
    return all_match(words, r"\d+(?:E\d+)?") and first_with(words, "E") is not None


def _plain(words: pa.Array, mark: str) -> pa.Array:
    grouping = "," if mark == "." else "."
    return pc.replace_substring(
        pc.replace_substring_regex(words, rf"^\+|[ '{grouping}]", ""), mark, "."
    )


def _values(words: pa.Array) -> pa.Array | None:
    if not all_match(words, r"-?\d+"):
        return words.cast(pa.float64())
    try:
        return words.cast(pa.int64())
    except pa.ArrowInvalid:
        return None  # identifiers, whose digits a DOUBLE would lose
