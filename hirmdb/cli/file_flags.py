"""The flags that say how a file is read and written."""

import argparse
from dataclasses import fields
from typing import Any

from hirmdb.files.options import Options


def add_file_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading", "Each is found from the file unless it is given.")
    for option in fields(Options):
        kind, meaning = option.metadata["kind"], option.metadata["meaning"]
        how: dict[str, Any] = {"type": kind, "choices": option.metadata["choices"] or None}
        if kind is list:
            how, meaning = {"action": "append"}, f"{meaning}; may be repeated"
        elif kind is bool:
            how = {"action": argparse.BooleanOptionalAction}
        group.add_argument(f"--{option.name}", help=meaning, **how)


def add_escape_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--escape-formulas",
        action="store_true",
        help="in CSV, put ' before text that a spreadsheet would run as a formula",
    )


def file_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {option.name: getattr(arguments, option.name) for option in fields(Options)}
