"""Helpers for the tests of files."""

import warnings

from hirmdb.files.options import Options
from hirmdb.files.reading import read


def read_noting(path, **options):
    """A file's contents, and all its warnings as one string."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        contents = read(path, Options.of(options))
    return contents, "\n".join(str(warning.message) for warning in caught)


def saved(folder, content, name="t.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def parse(folder, content, name="t.csv", **options):
    """The columns of a file that has this content, and its warnings."""
    contents, notes = read_noting(saved(folder, content, name), **options)
    return contents.table.to_pydict(), notes
