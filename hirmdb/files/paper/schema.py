"""The .schema file: `bernoulli name domain...`, or GenDB's `name ~ bernoulli(domain, ...)`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from hirmdb.base import limits
from hirmdb.base.errors import Error, unknown
from hirmdb.core.system import Kind
from hirmdb.files.paper.lines import blame, numbered, words

_KINDS = {
    "bernoulli": Kind.BOOLEAN,
    "categorical": Kind.CATEGORY,
    "stringcat": Kind.CATEGORY,
    "normal": Kind.REAL,
}
_DISTRIBUTION = r'(?P<distribution>\w+)\s*(?:\[(?P<parameters>(?:"[^"]*"|[^"\]])*)\])?'
_SPELLINGS = (
    re.compile(rf"(?P<name>[^\s~]+)\s*~\s*{_DISTRIBUTION}\s*\((?P<commas>[^()]*)\)\s*(?:#.*)?"),
    re.compile(
        rf"{_DISTRIBUTION}(?<=[\s\]])\s*(?P<name>[^\s~#]\S*)(?P<spaces>(?:\s+[^\s~#]\S*)+)(?:\s+#.*)?"
    ),
)
_PARAMETER = re.compile(r'(\w+)\s*=\s*(?:"([^"]*)"|([^,]*))')


@dataclass(frozen=True)
class Declaration:
    name: str
    distribution: str
    domains: tuple[str, ...]
    levels: int = 0
    strings: tuple[str, ...] = ()  # the levels of a stringcat

    @property
    def kind(self) -> Kind:
        return _KINDS[self.distribution]

    def value(self, word: str) -> float:
        """The number, or the number of the level, that a word of an .obs file stands for."""
        if self.strings:
            if word not in self.strings:
                raise unknown("level", word, self.strings, self.name)
            return self.strings.index(word)
        try:
            number = float(word.encode())
        except ValueError:
            number = math.nan
        if self.levels and not (number.is_integer() and 0 <= number < self.levels):
            wanted = "0 or 1" if self.levels == 2 else f"a whole number from 0 to {self.levels - 1}"
            raise Error(f"A value of {self.name} must be {wanted}, not {word!r}.")
        if not math.isfinite(number):
            raise Error(f"A value of {self.name} must be a finite number, not {word!r}.")
        return number


def read_schema(path: Path) -> list[Declaration]:
    declared: dict[str, Declaration] = {}
    for number, line in numbered(path):
        try:
            declaration = _declaration(line)
        except Error as error:
            raise blame(path, number, error) from None
        if declared.setdefault(declaration.name, declaration) is not declaration:
            raise blame(path, number, f"{declaration.name} is declared twice. Keep one line.")
    if not declared:
        raise Error(f"{path} declares no relation. Write a line such as: bernoulli black animal")
    return list(declared.values())


def _declaration(line: str) -> Declaration:
    found = _SPELLINGS[0].fullmatch(line) or _SPELLINGS[1].fullmatch(line)
    parts = found.groupdict("") if found else {}
    domains = parts.get("spaces", "").split() or words(parts.get("commas", ""), commas=True)
    if any(len(domain.split()) != 1 for domain in domains):
        raise Error(
            f"Expected 'distribution relation domain...' or 'relation ~ distribution(domain, "
            f"...)', not {line[:80]!r}."
        )
    name, distribution = parts["name"], parts["distribution"].lower()
    if distribution not in _KINDS:
        raise unknown("distribution", distribution, _KINDS)
    if len(domains) > limits.ARITY.most:
        raise Error(f"{name} has {len(domains)} domains, and the limit is {limits.ARITY.most}.")
    given = {
        key: quoted or bare.strip() for key, quoted, bare in _PARAMETER.findall(parts["parameters"])
    }
    return Declaration(name, distribution, tuple(domains), *_levels(distribution, given))


def _levels(distribution: str, given: dict[str, str]) -> tuple[int, tuple[str, ...]]:
    if distribution == "categorical":
        k = given.get("k", "")
        if not re.fullmatch("[0-9]{1,9}", k) or not 0 < int(k) <= limits.LEVELS.most:
            raise Error(f"Give from 1 to {limits.LEVELS.most:,} levels, as in categorical[k=5].")
        return int(k), ()
    if distribution == "stringcat":
        listed = given.get("strings", "").split(given.get("delim") or None)
        if not (strings := tuple(dict.fromkeys(filter(None, listed)))):
            raise Error("List the levels, as in stringcat[strings=a:b,delim=:].")
        return len(strings), strings
    return 2 if distribution == "bernoulli" else 0, ()
