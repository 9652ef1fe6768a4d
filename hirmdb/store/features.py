"""Effects go by the places of features, which are computed anew when a model is loaded.

A model therefore keeps the keys of those that it uses, and finds them again wherever they are.
"""

from dataclasses import replace

from hirmdb.core.effects import EFFECTS
from hirmdb.core.effects.predictors import FORMS
from hirmdb.core.system import Fit, Sample, System
from hirmdb.store.records import expect

Used = list[tuple[int, str]]  # each feature's place and key


def used(system: System, fit: Fit) -> Used:
    first = len(system.relations)
    numbers = {number for sample in fit.samples for _, number in EFFECTS.of(sample)}
    places = sorted({(number - first) // len(FORMS) for number in numbers if number >= first})
    return [(place, system.features[place].key) for place in places]


def found_again(system: System, fit: Fit, stored: Used) -> Fit:
    now = {feature.key: place for place, feature in enumerate(system.features)} if stored else {}
    expect(all(key in now for _, key in stored), "a feature that it depends on cannot be computed")
    moves = {place: now[key] - place for place, key in stored if now[key] != place}

    def moved(sample: Sample) -> Sample:
        effects = {}
        for (target, number), table in EFFECTS.of(sample).items():
            place = (number - len(system.relations)) // len(FORMS)
            effects[target, number + len(FORMS) * moves.get(place, 0)] = table
        return replace(sample, arrays=sample.arrays | {EFFECTS.name: effects})

    return replace(fit, samples=tuple(map(moved, fit.samples))) if moves else fit
