# distutils: language = c++
"""A partition of one domain's entities, under a Chinese restaurant process."""

from libc.string cimport memcpy

from hirmdb._ext.buffers cimport address
from hirmdb._ext.vector cimport lgamma, log, padded

import numpy as np


cdef class Partition:
    def __init__(
        self, Context context, int domain, clusters=None, concentration=None, factors=None
    ):
        """Without `clusters`, no entity is placed. Without a `concentration`, one is drawn."""
        cdef int entities = context.entities[domain], limit = context.limits[domain], _
        self.context = context
        self.domain = domain
        self._of.assign(entities, -1)
        self._sizes.assign(padded(limit), 0)
        for _ in range(limit):
            self._tags.push_back(context.bits())
        if concentration is None:
            concentration = context.gamma(1) * context.concentrations[domain]
        self.state = Clusters(
            entities, 0, 0, 0, limit, -1, concentration,
            self._of.data(), self._sizes.data(), self._tags.data(), NULL,
        )
        if clusters is not None:
            self._assign(np.ascontiguousarray(clusters, np.int32))
        if factors is not None:
            self._set_factors(np.ascontiguousarray(factors, np.float32))

    def _assign(self, clusters):
        cdef int entity
        if clusters.shape != (self.state.entities,) or not (
            -1 <= clusters.min() <= clusters.max() < self.state.limit
        ):
            raise ValueError("the clusters do not suit the domain")
        memcpy(self.state.of, address(clusters, "int32"), clusters.nbytes)
        self.state.slots = clusters.max() + 1
        for entity in range(self.state.entities):
            if self.state.of[entity] >= 0:
                self.state.sizes[self.state.of[entity]] += 1
                self.state.placed += 1
        self.compact()

    def _set_factors(self, factors):
        if factors.shape != (self.state.entities, self.context.factors):
            raise ValueError("the factors do not suit the domain")
        self._factors.resize(factors.size)
        self.state.factors = self._factors.data()
        memcpy(self.state.factors, address(factors, "float32"), factors.nbytes)

    def hold(self, int most):
        """Open no cluster beyond so many, or beyond the domain's limit. This biases the moves."""
        self.state.limit = min(max(most, self.state.slots), self.context.limits[self.domain])

    @property
    def concentration(self):
        return self.state.concentration

    @property
    def count(self):
        """How many clusters there are."""
        self.compact()
        return self.state.slots

    @property
    def clusters(self):
        self.compact()
        clusters = np.empty(self.state.entities, np.int32)
        memcpy(address(clusters, "int32"), self.state.of, clusters.nbytes)
        return clusters

    @property
    def factors(self):
        if self.state.factors == NULL:
            return None
        factors = np.empty((self.state.entities, self.context.factors), np.float32)
        memcpy(address(factors, "float32"), self.state.factors, factors.nbytes)
        return factors

    cdef void clear(self) noexcept nogil:
        """Take every entity out."""
        cdef int i
        for i in range(self.state.entities):
            self.state.of[i] = -1
        for i in range(self.state.slots):
            self.state.sizes[i] = 0
        self.state.slots = self.state.placed = 0

    cdef void draw(self) noexcept nogil:
        """Place all the entities of an empty partition by the prior."""
        cdef Clusters* state = &self.state
        cdef int entity, slot
        cdef double seat
        for entity in range(state.entities):
            seat = self.context.uniform() * (
                entity + (state.concentration if state.slots < state.limit else 0)
            )
            if seat < entity:
                slot = state.of[<int>seat]
            else:
                slot = state.slots
                state.slots += 1
            state.of[entity] = slot
            state.sizes[slot] += 1
        state.placed = state.entities

    cdef int need_factors(self) except -1 nogil:
        """Draw the factors from their prior, unless there are some."""
        cdef size_t i
        if self.state.factors == NULL and self.context.factors:
            self._factors.resize(<size_t>self.state.entities * self.context.factors)
            for i in range(self._factors.size()):
                self._factors[i] = self.context.normal()
            self.state.factors = self._factors.data()
        return 0

    cdef void drop_factors(self) noexcept nogil:
        cdef vector[float] none
        self._factors.swap(none)
        self.state.factors = NULL

    cdef int compact(self) except -1 nogil:
        """Move the clusters to the lowest slots. Terms must be loaded again afterwards."""
        cdef Clusters* state = &self.state
        cdef vector[int] moved
        cdef int slot, entity, count = 0
        cdef bint changed = False
        moved.resize(state.slots)
        for slot in range(state.slots):
            if state.sizes[slot]:
                moved[slot] = count
                if slot != count:
                    changed = True
                    state.sizes[count], state.sizes[slot] = state.sizes[slot], 0
                    state.tags[count], state.tags[slot] = state.tags[slot], state.tags[count]
                count += 1
        if changed:
            for entity in range(state.entities):
                if state.of[entity] >= 0:
                    state.of[entity] = moved[state.of[entity]]
        state.slots = count
        state.spare = -1
        return 0

    cdef double update(self) noexcept nogil:
        """Move the concentration of a compact partition. Returns the log prior after."""
        if self.state.placed:
            self.state.concentration = self.context.concentration(
                self.state.concentration, self.state.slots, self.state.placed,
                self.context.concentrations[self.domain],
            )
        return self.log_prior()

    cdef double log_prior(self) noexcept nogil:
        cdef double concentration = self.state.concentration
        cdef double total = lgamma(concentration) - lgamma(concentration + self.state.placed)
        cdef int slot
        for slot in range(self.state.slots):
            if self.state.sizes[slot]:
                total += log(concentration) + lgamma(self.state.sizes[slot])
        return total
