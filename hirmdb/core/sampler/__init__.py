"""Markov chain Monte Carlo for the model: arrays in, arrays out. Knows no SQL."""

from hirmdb.core.sampler.chain import Chain
from hirmdb.core.sampler.fitting import fit
from hirmdb.core.sampler.settings import Settings

__all__ = ["Chain", "Settings", "fit"]
