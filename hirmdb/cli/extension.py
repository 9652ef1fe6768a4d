"""hirmdb extension: the file that lets any DuckDB client LOAD hirmdb."""

import argparse
from pathlib import Path

from hirmdb.base.errors import Error


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--folder", type=Path, help="where to write it (default: under ~/.local/share/hirmdb)"
    )
    parser.add_argument(
        "--repository",
        nargs="?",
        const="",
        metavar="DUCKDB_VERSION",
        help="sign it, so that DuckDB 2 needs no flag, and print the SQL that installs it "
        "(default: for the version of Python's duckdb)",
    )


def run(arguments: argparse.Namespace) -> None:
    import duckdb

    from hirmdb.extension import package, repository

    contents = package.unsigned(package.library(), package.worker_command())
    folder = arguments.folder or package.default_folder()
    if arguments.repository is None:
        print(package.write(folder, contents))
        return
    version = arguments.repository or duckdb.__version__
    major = version.removeprefix("v").partition(".")[0]
    if not major.isdigit() or int(major) < 2 or version.count(".") < 2:
        raise Error(
            f"--repository takes a version of DuckDB 2 or later, such as 2.0.1, not {version!r}."
        )
    print(repository.write(folder, contents, version))
