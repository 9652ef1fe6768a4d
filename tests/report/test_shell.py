import os
import stat
import sys

import pytest

from hirmdb.cli.shell import manual
from hirmdb.engine.vocabulary import FUNCTIONS

pytest.importorskip("prompt_toolkit")
pexpect = pytest.importorskip("pexpect")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")

UP, READY = "\x1b[A", "\x1b[?2004h"  # each new prompt turns on bracketed paste


class Terminal:
    def __init__(self, database, history):
        variables = {"HIRMDB_HISTORY": str(history), "TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"}
        arguments = ["-m", "hirmdb", "sql", str(database), "--read-only", "--format", "csv"]
        self.child = pexpect.spawn(
            sys.executable, arguments, env=os.environ | variables, encoding="utf-8", timeout=120
        )
        self.child.expect_exact(READY)

    def type(self, keys):
        """All that is shown until the next prompt."""
        self.child.send(keys)
        self.child.expect_exact(READY)
        return self.child.before

    def leave(self, keys):
        self.child.send(keys)
        self.child.expect(pexpect.EOF)
        self.child.close()
        return self.child.exitstatus


@pytest.fixture(scope="module")
def shell(zoo_file, tmp_path_factory):
    terminal = Terminal(zoo_file, tmp_path_factory.mktemp("shell") / "history")
    yield terminal
    assert terminal.leave("\x04") == 0


def test_a_statement_runs_at_its_semicolon_and_not_at_one_in_a_string(shell):
    shown = shell.type("SELECT length('a;\r') * 1111 AS n, -- so;\rPREDICT(species('animal 4'));\r")
    assert "3333,cat" in shown


def test_tab_completes(shell):
    shell.child.send("SELECT MUTUAL_I\t")
    shell.child.expect_exact("NFORMATION")
    assert "true" in shell.type("species, purrs) > 0.1;\r")


def test_an_error_is_short_and_the_shell_goes_on(shell):
    shown = shell.type("SELECT PREDICT(specis) FROM animals;\r")
    assert "Did you mean 'species'?" in shown
    assert "Traceback" not in shown
    assert "Did you mean '.tables'?" in shell.type(".tabels\r")
    shell.type("SELECT nonsense\x03")
    assert "4242" in shell.type("SELECT 4200 + 42;\r")


def test_ctrl_c_stops_a_query_and_the_shell_goes_on(shell):
    endless = "SELECT count(*) FROM range(1e15::BIGINT) WHERE hash(range) = 9"
    shell.child.send(f"SELECT 5000 + 55; {endless};\r")
    shell.child.expect_exact("5055")
    assert "nterrupted" in shell.type("\x03")
    assert "4242" in shell.type("SELECT 4200 + 42;\r")


def test_help_and_commands(shell):
    assert "Ctrl-D leaves" in shell.type("help\r")
    assert "quantile" in shell.type(".help predict\r")
    assert "Subsystem 1" in shell.type(".summary\r")
    shell.type(".format json\r")
    assert '{"name": "eats"}' in shell.type(".tables\r")
    shell.type(".format csv\r")


def test_history_outlives_the_shell_and_is_private(zoo_file, tmp_path):
    first = Terminal(zoo_file, tmp_path / "history")
    first.type("SELECT 7000\r+ 77;\r")
    assert first.leave("\x04") == 0
    assert stat.S_IMODE((tmp_path / "history").stat().st_mode) == 0o600
    second = Terminal(zoo_file, tmp_path / "history")
    second.child.expect_exact("hirmdb>")
    second.child.send(UP)
    second.child.expect_exact("7000")
    assert "7077" in second.type("\r")
    assert second.leave(".quit\r") == 0


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("SELECT * FROM an", ["animals"]),
        ("DESCRIBE MODEL ", ["zoo"]),
        ("SELECT PREDICT(spec", ["species"]),
        ("SELECT cost", [r'"cost in $\frac$ <img src=x>"', "COST"]),
        ("SELECT surp", ["SURPRISE("]),
        (".su", [".summary"]),
        (".help simu", ["SIMULATE"]),
    ],
)
def test_what_is_offered(zoo_db, typed, offered):
    from prompt_toolkit.document import Document

    from hirmdb.cli.shell.completion import Names

    assert [each.text for each in Names(zoo_db).get_completions(Document(typed), None)] == offered


def test_every_function_has_help():
    assert all(f"{name}(" in manual.about(name) and name in manual.about("") for name in FUNCTIONS)
