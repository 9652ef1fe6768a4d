"""hirmdb load: files to tables."""

import argparse
from pathlib import Path

from hirmdb.base.errors import Error
from hirmdb.base.quoting import fold, identifier
from hirmdb.cli.file_flags import add_file_flags, file_options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("database", metavar="DATABASE", type=Path, help="a DuckDB file; made if it is not there")
    add(
        "files",
        metavar="FILE",
        type=Path,
        nargs="+",
        help="CSV, Excel, Parquet, JSON, SPSS, Stata, SAS or .obs",
    )
    add("--table", metavar="NAME", help="the table's name; default: that of the file")
    add("--replace", action="store_true", help="replace a table that has the name")
    add_file_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    """Load all the files or none."""
    import duckdb

    from hirmdb.files import load

    names = _table_names(arguments.files, arguments.table)
    _check_is_database(arguments.database)
    options = {"replace": arguments.replace, **file_options(arguments)}
    report = []
    with duckdb.connect(arguments.database) as connection:
        connection.begin()
        for path, name in zip(arguments.files, names, strict=True):
            load(connection, path, name, **options)
            rows, columns = connection.sql(f"FROM {identifier(name)}").shape
            report.append(f"{name}: {rows} rows, {columns} columns")
        connection.commit()
    print(*report, sep="\n")


def _table_names(files: list[Path], given: str | None) -> list[str]:
    from hirmdb.files.reading import table_name

    names = [table_name(path) if given is None else given for path in files]
    owners: dict[str, int] = {}
    for at, name in enumerate(names):
        if (first := owners.setdefault(fold(name), at)) != at:
            raise Error(
                f"{files[first]} and {files[at]} would both be the table {name!r}. "
                f"Load them one at a time, each with its own --table."
            )
    return names


def _check_is_database(path: Path) -> None:
    """Given a data file, DuckDB opens a database in memory, and the tables would be lost."""
    if path.is_file():
        with path.open("rb") as file:
            if file.read(12)[8:] != b"DUCK":
                raise Error(f"{path} is not a DuckDB database. Name the database, then the files.")
