"""The values that come with a statement, for its `?`, `$1` and `$name`."""

from collections.abc import Iterable, Mapping, Sequence

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold

Parameters = Sequence[object] | Mapping[str, object] | None


def by_name(parameters: Parameters) -> dict[str, object]:
    """Names are folded, and as in DuckDB the first value of a list is named "1"."""
    if parameters is None:
        return {}
    if isinstance(parameters, Mapping):
        return {fold(str(name)): value for name, value in parameters.items()}
    if not is_list(parameters):
        raise Error(f"Parameters come as a list or a dictionary, not as {parameters!r}.")
    return {str(place): value for place, value in enumerate(parameters, 1)}


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
