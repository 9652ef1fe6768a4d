"""The error and the warning that hirmdb raises, and help in wording them."""

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class Error(Exception):
    """A mistake in the input. The message names what is at fault and what to do about it."""

    __module__ = "hirmdb"

    def _render_traceback_(self) -> list[str]:
        """IPython shows this in place of a stack that would be mostly hirmdb's."""
        return [f"hirmdb.Error: {self}"]


class DataWarning(UserWarning):
    """The work was done, but something about the data deserves a look."""

    __module__ = "hirmdb"


def unknown(what: str, name: str, known: Iterable[str], where: str = "") -> Error:
    """The error for a name that is not among the `known` ones, with the nearest suggested."""
    spellings = {candidate.lower(): candidate for candidate in known}
    message = f"There is no {what} named {name!r}{f' in {where}' if where else ''}."
    if nearest := difflib.get_close_matches(name.lower(), spellings, n=1, cutoff=0.5):
        return Error(f"{message} Did you mean {spellings[nearest[0]]!r}?")
    if spellings:
        shown = ", ".join(list(spellings.values())[:12])
        return Error(f"{message} Choose from: {shown}{', ...' if len(spellings) > 12 else '.'}")
    return Error(message)


def require(module: str, extra: str, feature: str) -> ModuleType:
    """Import an optional dependency, or name the extra that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Error(
            f"{feature} needs {module.partition('.')[0]}, which is not installed. "
            f"Install the extra: pip install 'hirmdb[{extra}]'"
        ) from error
