"""The tutorial shows what its queries give.

Another machine's rounding sends the chains elsewhere, as another seed would. So numbers may move a
little, and near ties may change places in a ranking or drop out of it.
"""

import pytest
from tutorial import PAGE, STEP, outputs

ADVICE = "If the change is meant, run: python tests/tutorial.py"


def table(text):
    """The lines of column names and types, and the rows."""
    lines = [line.split("│")[1:-1] for line in text.splitlines() if line.startswith("│")]
    lines = [[cell.strip() for cell in line] for line in lines]
    return lines[:2], lines[2:]


def same(shown, found):
    try:
        return float(found) == pytest.approx(float(shown), abs=0.2, rel=0.35 * ("." in shown))
    except ValueError:
        return shown == found


def agrees(shown, found, random=False):
    (head, rows), (its_head, its_rows) = table(shown), table(found)
    kept = sum(any(all(map(same, row, other)) for other in its_rows) for row in rows)
    needed = 0 if random else len(rows) if "LIMIT" not in shown.partition("┌")[0] else len(rows) / 2
    return head == its_head and len(rows) == len(its_rows) > 0 and kept >= needed


@pytest.mark.filterwarnings("error:world.*chains:hirmdb.DataWarning")
def test_each_query_gives_what_the_page_shows(tmp_path):
    page = PAGE.read_text("utf-8")
    steps = STEP.findall(page)
    assert len(steps) == page.count("```sql")
    for (sql, random, shown), found in zip(steps, outputs(page, tmp_path), strict=True):
        assert agrees(sql + shown, found, random), f"{sql}\ngives\n{found}\n{ADVICE}"


def test_another_answer_would_be_noticed():
    shown = "│ guess │ p │\n│ varchar │ double │\n│ Spanish │ 0.9 │\n"
    assert agrees(shown, shown.replace("0.9", "0.85"))
    assert not agrees(shown, shown.replace("0.9", "0.4"))
    assert not agrees(shown, shown.replace("Spanish", "French"))
