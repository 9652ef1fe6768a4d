"""Any input gives a table or a hirmdb.Error, and what is well formed is read exactly."""

import csv
import io
import json
from contextlib import suppress
from datetime import date

import pyarrow as pa
import pyarrow.compute as pc
from file_support import parse, read_noting, saved
from hypothesis import given
from hypothesis import strategies as st

import hirmdb
from hirmdb.files.delimited import Fields
from hirmdb.files.paper.clusters import read_start
from hirmdb.files.paper.observations import read_observations
from hirmdb.files.writing import render


def soup(*pieces, size=40):
    return st.lists(st.sampled_from(pieces), max_size=size).map("".join)


CELLS = st.one_of(
    st.sampled_from(
        ["", "NA", "a", "b", "Total", "yes", "1", "2020", "(kg)", "#", "\u00a0", "inf"]
    ),
    soup(*"019.,-+eE %$()'", "000", "\u2212", "\uff15", size=6),
    soup("2024", "13", "02", "1", "Feb", *"-/. T:Z", "10:30", "pm", "+01", size=9),
    st.dates().map(str),
)
TABLES = st.integers(1, 4).flatmap(
    lambda width: st.lists(st.lists(CELLS, min_size=width, max_size=width), max_size=6)
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | CELLS,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["a", "A", "", "0", "data", "columns"]), inner, max_size=3
        )
    ),
    max_leaves=10,
)


def as_csv(rows, separator=",", ending="\n", **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=separator, lineterminator=ending, **dialect).writerows(rows)
    return buffer.getvalue()


@given(
    st.lists(st.lists(soup(*'aé,;\t"\r\n ', size=5), min_size=1, max_size=4), max_size=5),
    st.sampled_from(",;\t"),
)
def test_the_splitter_reads_what_the_standard_library_writes(rows, separator):
    grid = Fields(as_csv(rows, separator, "\r\n").encode(), separator).grid
    read = [grid.row(at) for at in range(len(grid.widths))]
    assert read == [[cell.strip() for cell in row] for row in rows]


@given(
    st.binary(max_size=40)
    | soup(*'a1,,;\t"\r\n\n .\0\x1f#', "sep=", "é", "NA").map(str.encode)
    | st.builds(as_csv, TABLES, st.sampled_from(",;\t")).map(str.encode)
)
def test_any_bytes_give_a_table_whose_gaps_can_be_filled_or_an_error(tmp_path, content):
    try:
        source, _ = read_noting(saved(tmp_path, content))
    except hirmdb.Error:
        return
    table = source.table
    table.validate(full=True)
    assert render(table, ".csv", source) == content
    filled = pa.table([pc.fill_null_forward(c) for c in table.columns], table.column_names)
    assert (render(filled, ".csv", source) == content) == filled.equals(table)


@given(
    st.lists(
        st.tuples(
            st.integers(-(2**63), 2**63 - 1) | st.none(),
            st.floats(allow_nan=False) | st.none(),
            st.dates(date(1000, 1, 1)) | st.none(),
            soup(*'é,;\t"\n |', size=5).map("w{}w".format),
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_sniffing_recovers_any_regular_table(tmp_path, rows, separator, ending, encoding, quoting):
    text = as_csv([list("abcd"), *rows], separator, ending, quoting=quoting)
    table, _ = parse(tmp_path, text.encode(encoding), decimal=".")
    assert list(zip(*table.values(), strict=True)) == rows


@given(JSON)
def test_any_json_gives_a_table_or_an_error(db, tmp_path, value):
    with suppress(hirmdb.Error):
        db.register("t", read_noting(saved(tmp_path, json.dumps(value), "t.json"))[0].table)
        assert db.sql("FROM t").to_arrow_table().num_rows > 0


def lines_of(*words):
    line = st.lists(st.sampled_from(words), max_size=5)
    return st.lists(st.builds(str.join, st.sampled_from([" ", " ", ",", ""]), line), max_size=4)


SCHEMA = ["bernoulli r d", "s ~ normal(d, e)"]
OBS = ["1 r x", "0.5 s x y"]


@given(
    lines_of(
        "bernoulli", "categorical", "stringcat", "[k=2]", "[strings=a]", "t", "~", "(d)", "d", "#"
    ),
    lines_of("0", "1", "nan", "1_0", "r", "s", "t", "x", "é", "#", "\t", "\0", "\x0c", "\r"),
    st.booleans(),
)
def test_any_schema_and_observations_give_a_system_or_a_line(tmp_path, schema, obs, commas):
    if len(schema) > 1:  # the observations are reached only past a good schema
        schema = []
    obs = [line.replace(" ", ",") if commas else line for line in OBS] + obs
    paths = [
        saved(tmp_path, "\n".join(lines), name)
        for lines, name in ((SCHEMA + schema, "t.schema"), (obs, "t.obs"))
    ]
    try:
        system = read_observations(*paths).system
    except hirmdb.Error as error:
        outcome = ", line " in str(error)
    else:
        outcome = all(r.keys.shape == (r.arity, r.cells) for r in system.relations)
    assert outcome


@given(lines_of("0", "1", "r", "s", "irm=0", "irm=", "d", "e", "x", "y", "d 0 x"), st.booleans())
def test_any_clusters_give_a_start_or_an_error(tmp_path, lines, headed):
    schema, obs = saved(tmp_path, "\n".join(SCHEMA), "t.schema"), saved(tmp_path, "\n".join(OBS))
    observations = read_observations(schema, obs)
    path = saved(tmp_path, "\n".join(["0 r", "irm=0"] * headed + lines), "t.irm")
    with suppress(hirmdb.Error):
        start = read_start(path, observations)
        assert all(p.clusters.tolist() in ([0], [-1]) for p in start.partitions.values())
