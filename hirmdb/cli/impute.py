"""hirmdb impute: a file with its gaps filled."""

import argparse
import sys
from pathlib import Path

from hirmdb.base.errors import Error
from hirmdb.cli.file_flags import add_escape_flag, add_file_flags, file_options
from hirmdb.files.options import Options


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", type=Path, help="CSV, TSV, Excel, Parquet or JSON")
    add(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="its extension picks the format; default: CSV to standard output",
    )
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_escape_flag(parser)
    add_file_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from hirmdb.files.reading import read, table_name
    from hirmdb.files.writing import check_output, render, write
    from hirmdb.frames import impute_as

    output: Path | None = arguments.output
    if output:
        check_output(output)
    source = read(arguments.file, Options.of(file_options(arguments)))
    if source.suffix == ".xlsx" and output and output.exists() and output.samefile(arguments.file):
        raise Error(
            f"Writing over {output} would lose its formulas, formats and other sheets. "
            f"Give another name after -o."
        )
    table = impute_as(source.table, table_name(arguments.file), {"seed": arguments.seed})
    if output:
        write(table, output, source, escape=arguments.escape_formulas)
    else:
        sys.stdout.buffer.write(render(table, ".csv", source, escape=arguments.escape_formulas))
