"""The likelihoods: a package each, and a line here."""

from hirmdb.core.likelihoods import boolean, category, count, ordinal, real, reference, robust
from hirmdb.core.likelihoods.base import Likelihood
from hirmdb.core.system import Relation

boolean.Boolean.register("BOOLEAN")
category.Category.register("CATEGORY")
count.Count.register("COUNT")
real.Real.register("REAL")
robust.Robust.register("ROBUST")
ordinal.Ordinal.register("ORDINAL")
reference.Reference.register("REFERENCE")


def likelihood_of(relation: Relation) -> Likelihood:
    assert isinstance(relation.kind, Likelihood)
    return relation.kind
