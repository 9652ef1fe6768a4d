"""Lets the docs and the examples run as they are written, with fits that take a moment."""

from dataclasses import replace

from hirmdb.core.sampler import fit as full_fit


def fit(system, settings, **arguments):
    """Stands in for `hirmdb.core.sampler.fit` where the statement leaves the effort open."""
    if not (settings.sweeps or settings.samples):
        settings = replace(settings, chains=settings.chains or 2, sweeps=8)
    return full_fit(system, settings, **arguments)
