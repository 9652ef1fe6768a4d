"""%hirm and %%hirm for IPython and Jupyter."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import duckdb
from IPython.core.magic import Magics, line_cell_magic, magics_class, no_var_expand

from hirmdb.api.connection import Connection, connect
from hirmdb.base.errors import DataWarning, Error
from hirmdb.engine.language import grammar
from hirmdb.engine.language.tokens import Sort, split, tokenize
from hirmdb.engine.vocabulary import own_error

_OPTION = re.compile(r"""\s*(--db|--out|-o)(?:\s+|=|$)("[^"]*"|'[^']*'|\S*)""")
_NO_ROWS = (["Count"], ["Success"])


def install(shell: Any) -> None:
    shell.register_magics(_Magics)


@magics_class
class _Magics(Magics):
    _chosen: str | Connection | None = None  # a variable's name, or the magics' own connection

    @no_var_expand
    @line_cell_magic
    def hirm(self, line: str, cell: str = "") -> object:
        """Run SQL with hirmdb's statements and functions.

            %hirm [--db DATABASE] [-o VARIABLE] [SQL]
            %%hirm [--db DATABASE] [-o VARIABLE]
            SQL

        The notebook's pandas, Polars and Arrow frames are tables, and $name is the value of the
        variable `name`. A query gives a data frame, and CREATE MODEL or FIT MODEL the model.
        -o also keeps that in a variable. Without SQL, the result is the connection.

        --db is a variable that holds a connection, or the path of a file, and holds from then on.
        Without it, the magics use the notebook's hirmdb connection, or else one in memory.
        """
        with _briefly():
            options, sql = _options(line)
            if "--db" in options:
                self._choose(options["--db"])
            db, script = self._connection(), split(f"{sql}\n{cell}")
            result: object = None if script or "--db" in options else db
            for statement in script:
                result = _run(db, statement, self._variables)
            if name := options.get("-o") or options.get("--out"):
                self._variables[name] = result
            return result

    @property
    def _variables(self) -> dict[str, Any]:
        assert self.shell is not None
        variables: dict[str, Any] = self.shell.user_ns
        return variables

    def _choose(self, database: str) -> None:
        value = self._variables.get(database)
        if isinstance(value, Connection):
            self._chosen = database
        elif value is None and database.isidentifier():
            raise Error(
                f"--db {database} names no variable. For a file, write --db {database}.duckdb."
            )
        else:
            self._chosen = connect(database if value is None else value)

    def _connection(self) -> Connection:
        if isinstance(self._chosen, Connection):
            return self._chosen
        found = {
            name: value
            for name, value in self._variables.items()
            if isinstance(value, Connection) and name[:1] != "_"
        }
        if self._chosen in found:
            return found[self._chosen]
        if len(set(found.values())) > 1:
            choices = " or ".join(f"%hirm --db {name}" for name in found)
            raise Error(f"The notebook has several connections. Choose one with {choices}.")
        if found:
            self._chosen = next(iter(found))
            return found[self._chosen]
        self._chosen = connect()
        return self._chosen


def _options(line: str) -> tuple[dict[str, str], str]:
    options = {}
    while option := _OPTION.match(line):
        flag, value = option[1], option[2].strip("'\"")
        if not value or (flag != "--db" and not value.isidentifier()):
            raise Error(
                f"{flag} takes the name of a {'database' if flag == '--db' else 'variable'}."
            )
        options[flag], line = value, line[option.end() :]
    return options, line


def _run(db: Connection, statement: str, variables: dict[str, Any]) -> object:
    """The whole result, so that an error comes now rather than when it is displayed."""
    tokens = tokenize(statement)
    names = {token.text for token in tokens if token.sort is Sort.PARAMETER}
    if unknown := sorted(names - variables.keys()):
        raise Error(
            f"The parameter {f'${unknown[0]}' if unknown[0] else '?'} has no value. "
            "Write $name, where name is a variable of the notebook."
        )
    arguments = {"_db": db, "_sql": statement, "_values": {n: variables[n] for n in names} or None}
    # A connection looks for frames among its caller's variables.
    result = eval("_db.sql(_sql, params=_values)", variables, arguments)
    parsed = grammar.parse(statement, tokens)
    if isinstance(parsed, grammar.CreateModel | grammar.FitModel):
        return db.model(".".join(parsed.name))
    if result is None or (result.columns in _NO_ROWS and tokens[0].key not in ("SELECT", "FROM")):
        return None
    if find_spec("pandas"):
        return result.df()
    return result.pl() if find_spec("polars") else result.to_arrow_table()


@contextmanager
def _briefly() -> Iterator[None]:
    """Show a user's mistake or a warning as its message alone."""
    with warnings.catch_warnings():
        warnings.simplefilter("default", DataWarning)
        warnings.showwarning = lambda text, *_, **__: print("Warning:", text, file=sys.stderr)
        try:
            yield
        except (Error, duckdb.Error) as wrapped:
            error = own_error(wrapped)
            if not isinstance(error, Error):  # which has this hook of IPython's already
                vars(error)["_render_traceback_"] = lambda: [str(error)]
            raise error from None
