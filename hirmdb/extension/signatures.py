"""The SQL functions that the extension registers, and whose calls it sends to the worker."""

from enum import IntFlag

from hirmdb.engine.runtime.functions import Shape


class Trait(IntFlag):
    """As in ext/loadable/loadable.h."""

    NONE = 0
    VOLATILE = 1
    TAKES_TEXT = 2  # else arguments of any type
    IN_SESSION = 4  # is told of the caller's settings
    LENDS_ROWS = 8  # takes a question and a value; the worker gets only the question


def plan_function(shape: Shape) -> str:
    return f"hirmdb_{shape.name.lower()}"


_OF_TEXT = Trait.TAKES_TEXT | Trait.IN_SESSION

SIGNATURES = {
    "hirm_run": ("VARCHAR", _OF_TEXT | Trait.VOLATILE),
    "hirm_sql": ("VARCHAR", _OF_TEXT),
    "hirm_contents": ("VARCHAR", _OF_TEXT),
    "hirm_require": ("VARCHAR", Trait.NONE),
    "hirm_warnings": ("VARCHAR[]", Trait.VOLATILE),
    "hirm_row_number": ("DOUBLE", Trait.LENDS_ROWS),
    "hirm_row_text": ("VARCHAR", Trait.LENDS_ROWS),
    **{
        plan_function(shape): (shape.value, Trait.VOLATILE if shape.is_volatile else Trait.NONE)
        for shape in Shape
    },
}
