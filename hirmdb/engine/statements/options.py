"""The options of CREATE MODEL and FIT MODEL: checking them, and turning them into settings."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import combinations
from numbers import Integral, Real
from typing import Any

from hirmdb.base.errors import Error, unknown
from hirmdb.catalog import Catalog
from hirmdb.core.sampler.settings import Settings
from hirmdb.engine.language.parameters import Parameters, by_name, is_list
from hirmdb.engine.language.reader import Parameter

Checked = dict[str, Any]  # by name; `dependent` and `independent` still hold relations' names
CONSTRAINTS = ("dependent", "independent")


def bind(options: Mapping[str, object], parameters: Parameters) -> Checked:
    """Fill in the parameters and check each value. NULL leaves an option at its default."""
    given = by_name(parameters)
    unused = set(given)

    def fill(value: object) -> object:
        if isinstance(value, list):
            return [fill(item) for item in value]
        if not isinstance(value, Parameter):
            return value
        if value.name not in given:
            raise Error(f"The parameter ${value.name} has no value. Pass one with the statement.")
        unused.discard(value.name)
        return given[value.name]

    checked = {}
    for name, written in options.items():
        if name not in _CHECKS:
            raise unknown("option", name, _CHECKS)
        if (value := fill(written)) is not None:
            checked[name] = _CHECKS[name](name, value)
    if unused:
        raise Error(f"The statement has no parameter ${min(unused)}. Leave that value out.")
    return checked


def settings(base: Settings, options: Checked, catalog: Catalog) -> Settings:
    """The `base` settings with the options applied."""
    numbered: Checked = {
        name: tuple(_numbered(name, group, catalog) for group in options[name])
        for name in CONSTRAINTS
        if name in options
    }
    chosen = replace(base, **options | numbered)
    _check_constraints(chosen, catalog)
    return chosen


def _numbered(option: str, group: Sequence[str], catalog: Catalog) -> tuple[int, ...]:
    numbers = tuple(map(catalog.relation, group))
    [(number, times)] = Counter(numbers).most_common(1)
    if times > 1:
        raise Error(f"A list in {option} has {catalog.relations[number].name} twice. Keep one.")
    return numbers


def _check_constraints(chosen: Settings, catalog: Catalog) -> None:
    together: dict[int, set[int]] = {}
    for group in chosen.dependent:
        merged = set(group).union(*(together.get(relation, ()) for relation in group))
        together.update(dict.fromkeys(merged, merged))
    for group in chosen.independent:
        if chosen.structure == "irm" and len(group) > 1:
            raise Error(
                "structure = 'irm' keeps all relations in one subsystem, so none can be "
                "independent. Leave out one of the two options."
            )
        for first, second in combinations((r for r in group if r in together), 2):
            if second in together[first]:
                names = f"{catalog.relations[first].name} and {catalog.relations[second].name}"
                raise Error(
                    f"{names} cannot be both dependent and independent. "
                    "Take one of them out of one of the two options."
                )


def _whole(least: int, most: int, name: str, value: object) -> int:
    number = _number(value)
    if number is None or number != int(number) or not least <= number <= most:
        raise _refusal(name, f"a whole number from {least} to {most:,}", value)
    return int(number)


def _seconds(name: str, value: object) -> float:
    number = _number(value)
    if number is None or not 0 < number < 1e9:
        raise _refusal(name, "a positive number below a billion", value)
    return float(number)


def _choice(choices: Sequence[str], name: str, value: object) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise _refusal(name, " or ".join(map(repr, choices)), value)
    return value.lower()


def _address(name: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise _refusal(name, "the address of a Dask scheduler, as 'tcp://host:8786'", value)
    return value


def _groups(name: str, value: Any) -> list[list[str]]:
    def is_group(group: Any) -> bool:
        return is_list(group) and len(group) > 1 and all(isinstance(r, str) for r in group)

    if not is_list(value) or not all(map(is_group, value)):
        raise _refusal(name, "a list of lists of two relations or more, as [['a', 'b']]", value)
    return [list(group) for group in value]


def _number(value: object) -> float | None:
    if isinstance(value, Integral):
        return None if isinstance(value, bool) else int(value)
    if isinstance(value, Real | Decimal) and math.isfinite(value):
        return float(value)
    return None


def _refusal(name: str, wanted: str, value: object) -> Error:
    return Error(f"The option {name} must be {wanted}, not {value!r:.60}.")


_CHECKS: dict[str, Callable[[str, object], object]] = {
    "chains": partial(_whole, 1, 1024),
    "sweeps": partial(_whole, 1, 2**31 - 1),
    "samples": partial(_whole, 1, 1_000_000),
    "seconds": _seconds,
    "rows": partial(_whole, 100, 2**31 - 1),
    "seed": partial(_whole, 0, 2**63 - 1),
    "structure": partial(_choice, ("hirm", "irm")),
    "numbers": partial(_choice, ("correlated", "plain")),
    "start": partial(_choice, ("data", "together", "apart")),
    "dependent": _groups,
    "independent": _groups,
    "threads": partial(_whole, 1, 4096),
    "scheduler": _address,
}
