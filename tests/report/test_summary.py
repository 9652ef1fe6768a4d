import sys

import pytest
from support import QUICK, create_pets, rows

import hirmdb
from hirmdb.cli import main
from hirmdb.report import wording


def test_the_summary_agrees_with_subsystems_and_clusters(zoo, zoo_db):
    text = " ".join(repr(zoo).split())
    assert text.startswith("Model zoo: 9 relations and 837 cells from animals and eats")
    assert "Subsystem 1: north, coat, sleeps and born" in text
    sizes = rows(zoo_db, "SELECT count(*) FROM CLUSTERS(context := north) GROUP BY cluster")
    assert f"animals: {len(sizes)} clusters ({max(sizes)[0]}," in text
    assert "is cat" in text or "purrs is true" in text or "eats is more common with" in text
    assert "16 samples from 2 chains" in text


def test_names_stay_text_in_html(zoo):
    assert "&lt;img src=x&gt;" in zoo._repr_html_()
    assert "<img" not in zoo._repr_html_()


@pytest.mark.parametrize(
    ("options", "words"), [("sweeps = 2", "stopped too soon"), ("chains = 1, sweeps = 30", "chain")]
)
def test_a_fit_that_cannot_be_judged_is_not_said_to_agree(db, options, words):
    create_pets(db)
    text = " ".join(
        repr(db.execute(f"CREATE MODEL m FROM pets WITH ({options})").model("m")).split()
    )
    assert words in text
    assert "The chains agree" not in text


def test_many_subsystems_are_cut_short(db):
    columns = [f"c{n}" for n in range(30)]
    db.execute(
        f"CREATE TABLE t AS SELECT {', '.join(f'range > 3 AS {c}' for c in columns)} FROM range(9)"
    )
    db.execute("CREATE MODEL m FROM t WITH (chains = 2, sweeps = 4, independent = ?)", [[columns]])
    assert "Subsystem 8 to 29:" in repr(db.model("m"))


@pytest.mark.parametrize(
    ("module", "use", "extra"),
    [
        ("matplotlib", lambda model: model.plot_trace(), "plots"),
        ("jinja2", lambda model: model.report(), "report"),
    ],
)
def test_a_feature_without_its_extra_names_it(db, monkeypatch, module, use, extra):
    create_pets(db)
    model = db.execute(f"CREATE MODEL m FROM pets {QUICK}").model("m")
    monkeypatch.setitem(sys.modules, module, None)
    assert "<table>" in model._repr_html_()
    with pytest.raises(hirmdb.Error, match=rf"hirmdb\[{extra}\]"):
        use(model)


def test_the_shell_without_its_extra_names_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "prompt_toolkit", None)
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    assert main(["sql", ":memory:"]) == 1
    assert "hirmdb[shell]" in capsys.readouterr().err


def test_long_names_that_differ_in_the_middle_stay_distinct():
    names = [f"How often in the past year did you visit place {n} with a friend?" for n in (7, 8)]
    short = wording.shorten_all([*names, "age"], 32)
    assert len(set(short)) == 3
    assert max(map(len, short)) <= 32
    assert short[2] == "age"


@pytest.mark.parametrize(
    ("share", "text"), [(0, "0%"), (0.0004, "0.04%"), (0.5, "50%"), (0.999, "99%"), (1, "100%")]
)
def test_a_share_is_never_rounded_to_none_or_all(share, text):
    assert wording.percent(share) == text
