"""The connection that made a call, which may see other tables than the side connection does."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from hirmdb.base.quoting import literal
from hirmdb.extension.connection import HostConnection, exception
from hirmdb.extension.wire import Channel, Sight

UNSEEN = (
    "hirmdb's extension works on a connection of its own, which sees neither temporary tables, "
    "registered frames and variables, nor changes that are not committed."
)


@dataclass(frozen=True)
class Caller:
    channel: Channel
    sight: Sight
    search_path: str | None  # None if it is not known
    time_zone: str

    @contextmanager
    def imitated(self, connection: HostConnection) -> Iterator[None]:
        """Give a side connection the caller's settings. After a failure, the host resets it."""
        connection.start(self.channel)
        try:
            zone = "current_setting('TimeZone')" if self.time_zone else "''"
            query = f"SELECT {zone}, current_setting('preserve_identifier_case')"
            [(own_zone, case)] = connection.execute(query).fetchall()
            if own_zone != self.time_zone:
                connection.execute(f"SET SESSION TimeZone = {literal(self.time_zone)}")
            if case == "uppercase":  # the names of the store are fixed
                connection.execute("SET SESSION preserve_identifier_case = 'lowercase'")
            if self.search_path:
                connection.execute(f"SET search_path = {literal(self.search_path)}")
            yield
            if self.search_path:
                connection.execute("RESET search_path")
        except Exception:
            connection.settle()
            raise
        connection.settle()


def plan_sql(query: str, *, optimized: bool = False) -> str:
    """An expression for the plan of a query in the connection that evaluates it."""
    return f"json_serialize_plan({literal(query)}, optimize := {optimized})"


def constant_as_caller(connection: HostConnection, expression: str) -> str | None:
    """The value in the caller's connection of a text that is known as soon as it is bound."""
    plan: Any = json.loads(connection.evaluate_as_caller(plan_sql(f"SELECT {expression}")))
    if plan["error"]:
        error = exception(f"{plan['error_type'].title()} Error: {plan['error_message']}")
        if isinstance(error, duckdb.BinderException | duckdb.CatalogException):
            raise error
        return None
    value = plan["plans"][0]["expressions"][0].get("value", {}).get("value")
    return value if isinstance(value, str) else None
