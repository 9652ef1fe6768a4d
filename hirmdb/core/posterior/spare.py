"""Samples that predictions pass over, because the others already give the same answers.

The choice is made once, after the fit, and is stored. So all probabilities agree with each other,
and no answer depends on what else is asked.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from hirmdb.core.family import ArrayFamily
from hirmdb.core.system import Fit, Sample

SPARE = ArrayFamily("spare", (), np.int32, (1,))  # a sample that has this array is spare


def marked(fit: Fit, needed: Collection[int]) -> Fit:
    """With all samples spare but these."""
    mark = {SPARE.name: {(): np.ones(1, np.int32)}}
    samples = (
        sample if place in needed else replace(sample, arrays=sample.arrays | mark)
        for place, sample in enumerate(fit.samples)
    )
    return replace(fit, samples=tuple(samples))


def unmarked(sample: Sample) -> Sample:
    return replace(sample, arrays={**sample.arrays, SPARE.name: {}})


def answering(samples: Sequence[Sample]) -> list[int]:
    """The places of those that are not spare, or of all if there is no other."""
    needed = [place for place, sample in enumerate(samples) if not SPARE.of(sample)]
    return needed or list(range(len(samples)))
