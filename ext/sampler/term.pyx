# distutils: language = c++
"""A term scores an entity's cells in some relations against the clusters that it might join.

A move takes one entity at a time through `lift`, perhaps `score`, and `place`. Its `own` slot is
the one that it came from; that, and the slot that it is placed in, may be -1 for none.
"""


cdef class Term:
    # Whether one term serves all of a subsystem's relations that ask for it on one domain.
    joint = True

    def __init__(self, Context context, list relations):
        self.context = context
        self.relations = relations

    cdef int load(self) except -1 nogil:
        """Count the cells by the frame's partitions, with room for their capacities."""
        return 0

    cdef void begin(self) noexcept nogil:
        """Draw whatever is auxiliary to one sweep."""

    cdef void open(self, int domain, int slot) noexcept nogil:
        """An empty slot now stands for a fresh cluster, with parameters from the prior."""

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        return 0

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        """Add to out[slot] the log probability of the entity's cells there, given all others.

        Only the listed slots must be right; a term may write to any below the padded number.
        """
        return 0

    cdef double amend(self, int slot, int how) noexcept nogil:
        """The log of the true density in a slot over the proposal's, for a term that `amends`.

        That is at the entity's present auxiliary variables, which KEEP also notes, or at new ones.
        RECALL only goes back to those that were noted. `place` takes on whichever came last.
        """
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        pass
