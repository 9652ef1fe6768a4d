import shutil
import subprocess
import sys

import pytest

from hirmdb.cli import main
from hirmdb.files.paper.clusters import read_clusters


@pytest.fixture
def base(tmp_path):
    """Four relations that tell even entities from odd, and four that tell low from high."""
    splits = {"odd": lambda entity: entity % 2, "high": lambda entity: entity // 20}
    relations = {f"{name}{copy}": split for name, split in splits.items() for copy in range(4)}
    schema = (f"bernoulli {name} number\n" for name in relations)
    obs = (f"{split(e)} {name} {e}\n" for name, split in relations.items() for e in range(40))
    (tmp_path / "t.1.schema").write_text("".join(schema))
    (tmp_path / "t.1.obs").write_text("".join(obs))
    return tmp_path / "t.1"


def hirmdb_run(*words):
    return main(["run", *map(str, words)])


def partitions(path):
    """The file's meaning, without its labels and its order."""
    return {
        frozenset(subsystem.relations): {
            (cluster.domain, frozenset(cluster.entities)) for cluster in subsystem.clusters
        }
        for subsystem in read_clusters(path).values()
    }


def test_the_planted_clusters_are_found_and_the_seed_repeats_them(base):
    output = base.with_name("t.1.10.hirm")
    assert hirmdb_run(base, "--iters", 50) == 0
    first = output.read_bytes()
    [clusters] = [found for relations, found in partitions(output).items() if "odd0" in relations]
    assert len(clusters) < 7
    assert all(len({int(entity) % 2 for entity in entities}) == 1 for _, entities in clusters)
    hirmdb_run(base, "--iters", 50)
    assert output.read_bytes() == first


def test_verbose_prints_seconds_and_score_for_each_sweep(base, capsys):
    assert hirmdb_run(base, "--mode", "irm", "--seed", 2, "--iters", 3, "--verbose") == 0
    lines = [tuple(map(float, line.split())) for line in capsys.readouterr().out.splitlines()]
    assert len(lines) == 3
    assert all(seconds > 0 > score for seconds, score in lines)
    assert base.with_name("t.1.2.irm").read_text().startswith("number 0 ")


def test_a_timeout_stops_the_chain_and_keeps_its_clusters(base, capsys):
    assert hirmdb_run(base, "--iters", 10**9, "--timeout", 1e-9) == 0
    assert "Timeout" in capsys.readouterr().err
    assert partitions(base.with_name("t.1.10.hirm"))


@pytest.mark.parametrize(
    "name",
    [
        "animals.unary.10.hirm",
        "nations.unary.10.hirm",
        "nations.binary.10.irm",
        "gendb/animals.unary.hirm",
    ],
)
def test_published_clusters_load_unchanged_and_can_be_continued(data, tmp_path, name):
    shutil.copytree(data / "reference", tmp_path / "copy", copy_function=shutil.copyfile)
    start = tmp_path / "copy" / name
    start.parent.chmod(0o700)
    base, mode = start.with_name(start.stem.removesuffix(".10")), start.suffix[1:]
    flags = base, "--mode", mode, "--seed", 1, "--load", start
    assert hirmdb_run(*flags, "--iters", 0) == 0
    assert partitions(base.with_name(f"{base.name}.1.{mode}")) == partitions(start)
    assert hirmdb_run(*flags, "--iters", 2) == 0


def test_a_relation_without_cells_is_reported_and_still_listed(base, capsys):
    with base.with_name("t.1.schema").open("a") as schema:
        schema.write("bernoulli spare number\n")
    assert hirmdb_run(base, "--iters", 1) == 0
    assert "no cell of spare" in capsys.readouterr().err
    assert hirmdb_run(base, "--load", base.with_name("t.1.10.hirm")) == 0
    assert any("spare" in relations for relations in partitions(base.with_name("t.1.10.hirm")))


def test_mistakes_exit_with_a_message(base, capsys):
    two = base.with_name("two.hirm")
    two.write_text("0 odd0\n1 high0\n")
    for words, message in [
        ((base.with_name("gone"),), "gone.schema: No such file"),
        ((base, "--iters", -1), "--iters takes"),
        ((base, "--mode", "irm", "--load", two), "--mode hirm"),
    ]:
        assert hirmdb_run(*words) == 1
        assert message in capsys.readouterr().err


def test_a_run_needs_neither_duckdb_nor_arrow(base):
    code = "import sys, hirmdb.cli; hirmdb.cli.main(sys.argv[1:]); print(*sys.modules)"
    ran = subprocess.run([sys.executable, "-c", code, "run", base], capture_output=True, check=True)
    assert {b"numpy", b"duckdb", b"pyarrow"} & set(ran.stdout.split()) == {b"numpy"}
