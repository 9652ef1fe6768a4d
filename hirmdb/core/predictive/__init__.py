"""The parts from which each likelihood builds its predictive distribution."""

from hirmdb.core.predictive.blocks import Blocks
from hirmdb.core.predictive.constant import Constant
from hirmdb.core.predictive.levels import Levels
from hirmdb.core.predictive.numbers import Numbers
from hirmdb.core.predictive.outcome import UNSEEN, Outcome

__all__ = ["UNSEEN", "Blocks", "Constant", "Levels", "Numbers", "Outcome"]
