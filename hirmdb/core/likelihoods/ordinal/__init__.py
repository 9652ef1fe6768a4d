"""ORDINAL: ordered levels, each of which is an interval of a normal score.

The sampler takes it for a REAL. Its values are numbers, or for labels their places 0, 1, ...
"""

from hirmdb.core.likelihoods.ordinal.ladder import scale_of
from hirmdb.core.likelihoods.ordinal.outcome import Ordinals
from hirmdb.core.likelihoods.real import Real
from hirmdb.core.scale import Scale
from hirmdb.core.system import Floats


class Ordinal(Real):
    outcome, is_ranked = Ordinals, True

    def scale(self, values: Floats) -> Scale:
        return scale_of(values)
