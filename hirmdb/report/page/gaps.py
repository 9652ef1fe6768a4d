"""Where the gaps are, and how well the model predicts the cells that are known."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hirmdb.core.holdout import Score, score, score_values
from hirmdb.core.insight.stored import arguments, cells, columns_of, spread
from hirmdb.report import wording
from hirmdb.report.findings import Findings

_TRIED, _FEWEST_TRIED = 100, 10  # cells per relation
_TOO_FEW = "", "Too few cells to tell how well it is predicted"
_MOST_ROWS, _PATTERNS = 50_000, 6
# By the share of the baseline's error that the model removes.
_GRADES = (
    (0.7, "well"),
    (0.35, "fairly well"),
    (0.1, "roughly"),
    (-np.inf, "no better than a guess"),
)


class Pattern(NamedTuple):
    """Columns that are missing together, in rows that miss nothing else."""

    table: str
    columns: list[str]
    share: float  # of the table's rows


def patterns(findings: Findings) -> list[Pattern]:
    """The commonest, from all tables."""
    found = []
    for domain, size in enumerate(findings.system.sizes):
        infos = findings.catalog.relations
        columns = [r for r in columns_of(findings.system, domain) if infos[r].missing]
        if len(columns) < 2:
            continue
        keys = spread(size, _MOST_ROWS).astype(np.int32)[None]
        gaps = np.array([np.isnan(findings.posterior.observed(r, keys)) for r in columns])
        counts = Counter(row.tobytes() for row in gaps.T if row.any())
        for pattern, count in counts.most_common(_PATTERNS):
            names = [infos[r].name for r, gap in zip(columns, pattern, strict=True) if gap]
            if count > 1:
                found.append((count, Pattern(findings.noun(domain), names, count / keys.size)))
    return [pattern for _, pattern in sorted(found, key=lambda pair: -pair[0])[: 2 * _PATTERNS]]


def grade(findings: Findings, number: int) -> tuple[str, str]:
    """How well some of a relation's cells are predicted from the others, and the figures."""
    relation, random = findings.system.relations[number], np.random.default_rng(number)
    known = cells(relation)[1]
    if len(known) > 1 and (relation.kind.refers or not relation.closed) and not np.ptp(known / 2):
        return "", "Always the same"
    tried = findings.trial(relation.domains[0]) if len(arguments(relation)) == 1 else {}
    if number not in tried or (relation.closed and relation.kind.is_binary):
        if len(known) < _FEWEST_TRIED:
            return _TOO_FEW
        asked = random.choice(relation.cells, min(relation.cells, _TRIED), replace=False)
        return _judge(findings, score(findings.quick, number, relation, asked, random))
    truth, (guesses, _) = tried[number]
    if len(truth) < _FEWEST_TRIED:
        return _TOO_FEW
    return _judge(findings, score_values(number, relation, known, truth, guesses))


def _judge(findings: Findings, found: Score) -> tuple[str, str]:
    info = findings.catalog.relations[found.relation]
    if found.metric == "rmse":
        error, baseline = found.model, found.baseline
        evidence = (
            f"typically off by {wording.amount(info, error)}; "
            f"the mean is off by {wording.amount(info, baseline)}"
        )
    else:
        error, baseline = 1 - found.model, 1 - found.baseline
        model, guess = wording.percent(found.model), wording.percent(found.baseline)
        evidence = f"right {model} of the time; the commonest value, {guess}"
        if found.metric == "auc":
            evidence = f"ranks a true pair above a false one {model} of the time"
    if np.isnan(error) or baseline == 0:
        return "", "Nearly always the same"
    return next(grade for least, grade in _GRADES if 1 - error / baseline >= least), evidence
