"""What is missing, and how well the model predicts the cells that are not."""

from typing import NamedTuple

import numpy as np

from hirmdb.core.holdout import Score, score
from hirmdb.core.posterior import Posterior
from hirmdb.report import wording
from hirmdb.report.findings import Findings

_SHOWN = 40
_TRIED, _FEWEST_TRIED = 1000, 10  # cells per relation
_SAMPLES = 16
# By the share of the baseline's error that the model removes.
_GRADES = (
    (0.7, "well"),
    (0.35, "fairly well"),
    (0.1, "roughly"),
    (-np.inf, "no better than a guess"),
)


class Gap(NamedTuple):
    relation: str
    missing: int
    share: float
    grade: str
    evidence: str


def describe(findings: Findings) -> list[Gap]:
    """The relations that miss most cells come first."""
    infos = findings.catalog.relations
    posterior = Posterior(findings.system, findings.samples(_SAMPLES))
    random = np.random.default_rng(0)
    gaps = []
    for number in sorted(range(len(infos)), key=lambda r: -infos[r].missing)[:_SHOWN]:
        info, relation = infos[number], findings.system.relations[number]
        judged = "too few cells to tell", ""
        if relation.cells > 1 and not relation.closed and np.ptp(relation.values / 2) == 0:
            judged = "always the same", ""
        elif relation.cells >= _FEWEST_TRIED:
            asked = random.choice(relation.cells, min(relation.cells, _TRIED), replace=False)
            judged = _judge(findings, score(posterior, number, relation, asked, random))
        share = info.missing / max(info.missing + info.cells, 1)
        gaps.append(Gap(info.name, info.missing, share, *judged))
    return gaps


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
        return "nearly always the same", ""
    return next(grade for least, grade in _GRADES if 1 - error / baseline >= least), evidence
