"""hirmdb impute: a file with its gaps filled."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from hirmdb.base.errors import Error
from hirmdb.cli.file_flags import add_escape_flag, add_file_flags, file_options
from hirmdb.files.options import Options

if TYPE_CHECKING:
    import pyarrow as pa

_REPEATED = {
    "--ignore": ("COLUMN", "leave this column alone"),
    "--type": ("COLUMN=TYPE", "a type in place of the guessed one, such as zip=CATEGORY"),
    "--only": ("COLUMN", "fill this column and no other; the others are still evidence"),
    "--check": ("CONDITION", "a SQL condition that every filled row obeys"),
    "--not-applicable": ("'COLUMN WHEN CONDITION'", "there a blank is no gap, and stays"),
}
_OPTIONS = ("seed", "ignore", "only", "check", "not_applicable", "draws", "confidence", "plausible")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file", metavar="FILE", type=Path, help="CSV, TSV, Excel, Parquet, JSON, SPSS, Stata or SAS"
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="its extension picks the format; default: CSV to standard output",
    )
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_escape_flag(parser)
    add = parser.add_argument_group(
        "filling", "Each flag with a COLUMN or CONDITION may be repeated."
    ).add_argument
    for flag, (value, meaning) in _REPEATED.items():
        add(flag, metavar=value, action="append", help=meaning)
    add("--draws", type=int, metavar="N", help="N random completions, numbered in a column draw")
    add("--confidence", action="store_true", help="add a column of confidence for each column")
    add(
        "--no-plausible",
        dest="plausible",
        action="store_false",
        help="give each cell its own best guess, whatever the rules",
    )
    add_file_flags(parser)


def run(arguments: argparse.Namespace) -> None:
    from hirmdb.files.reading import read, table_name
    from hirmdb.files.writing import check_output, render, write
    from hirmdb.frames.account import account
    from hirmdb.frames.imputation import Imputation

    options = {name: getattr(arguments, name) for name in _OPTIONS}
    options["types"] = dict(map(_typed, arguments.type or ()))
    output: Path | None = arguments.output
    if output:
        check_output(output)
    source = read(arguments.file, Options.of(file_options(arguments)))
    if source.suffix == ".xlsx" and output and output.exists() and output.samefile(arguments.file):
        raise Error(
            f"Writing over {output} would lose its formulas, formats and other sheets. "
            f"Give another name after -o."
        )
    with Imputation(source.table, table_name(arguments.file), options) as imputation:
        completions = imputation.completions()
        table = _stacked(completions) if arguments.draws else completions[0]
        if output:
            write(table, output, source, escape=arguments.escape_formulas)
        else:
            sys.stdout.buffer.write(render(table, ".csv", source, escape=arguments.escape_formulas))
            sys.stdout.flush()
        print(account(imputation, completions[0]), file=sys.stderr)


def _typed(flag: str) -> tuple[str, str]:
    column, sign, kind = flag.rpartition("=")
    if not sign:
        raise Error(f"--type takes COLUMN=TYPE, such as zip=CATEGORY, not {flag!r}.")
    return column.strip(), kind.strip()


def _stacked(completions: "list[pa.Table]") -> "pa.Table":
    import pyarrow as pa

    return pa.concat_tables(
        table.append_column("draw", pa.repeat(number, len(table)))
        for number, table in enumerate(completions, 1)
    )
