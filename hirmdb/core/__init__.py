"""The model, its sampler and its posterior. Arrays only: no names and no SQL."""

from hirmdb.core import likelihoods  # noqa: F401  (which registers them)
