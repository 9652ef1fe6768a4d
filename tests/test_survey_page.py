"""docs/survey.md shows what its commands print. Run this file to write that into the page."""

import io
import re
import shlex
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from hirmdb.cli import main
from hirmdb.core.sampler import fit

PAGE = Path(__file__).resolve().parents[1] / "docs" / "survey.md"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
COMMAND = re.compile(r"\$ hirmdb ((?:.*\\\n)*.*)\n")
NUMBER = re.compile(r"-?\d+(?:,\d{3})*(?:\.\d+)?")


def followed(text):
    """The page as a reader's machine would give it, and the variables of its Python."""
    variables, printed = {}, io.StringIO()

    def rerun(block):
        language, content = block.groups()
        if language == "python":
            with redirect_stdout(printed):
                exec(content, variables)
        elif language == "console":
            command = COMMAND.match(content)
            line, redirected, _ = command[1].replace("\\\n", "").partition(" 2> ")
            with redirect_stderr(said := io.StringIO()):
                assert main(shlex.split(line)) == 0, said.getvalue()
            content = command[0] + ("" if redirected else said.getvalue())
        else:
            content = printed.getvalue()
        return f"```{language}\n{content}```"

    with TemporaryDirectory() as folder, chdir(folder):
        return BLOCK.sub(rerun, text), variables


def words(text):
    """A verdict may tip either way with the figures beside it."""
    return re.sub(r"  (high|medium|low)  ", " ", NUMBER.sub("#", text)).split()


def figures(text):
    return [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def shorter_fit(system, settings, **arguments):
    return fit(system, replace(settings, chains=2, sweeps=60, samples=8), **arguments)


def test_the_page_shows_what_happens(monkeypatch):
    monkeypatch.setattr("hirmdb.core.sampler.fit", shorter_fit)
    shown = PAGE.read_text("utf-8")
    actual, variables = followed(shown)
    assert words(actual) == words(shown)
    assert figures(actual) == pytest.approx(figures(shown), rel=0.15, abs=0.1)
    result = variables["result"]
    assert result.pooled.tolist() == pytest.approx(result.truth.tolist(), rel=0.2)
    assert abs(result.pooled["age"] - 0.5) < abs(result["complete rows"]["age"] - 0.5) / 2


if __name__ == "__main__":
    PAGE.write_text(followed(PAGE.read_text("utf-8"))[0], "utf-8")
