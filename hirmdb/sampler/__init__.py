"""Markov chain Monte Carlo for the model: arrays in, arrays out. Knows no SQL."""

from hirmdb.sampler.chain import Chain
from hirmdb.sampler.fitting import fit
from hirmdb.sampler.settings import Settings

__all__ = ["Chain", "Settings", "fit"]
