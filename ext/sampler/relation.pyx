# distutils: language = c++
"""One chain's state of one relation.

Where every parameter is integrated out, that is the hyperparameters alone, and this class serves.
A subclass with explicit parameters must find new ones when the relation changes subsystem: `weigh`
proposes them for a candidate, `shortlist` remembers the last proposal, and `adopt` takes it on.
"""

from libc.string cimport memmove

from hirmdb._ext.buffers cimport address
from hirmdb._ext.cells cimport MOST_ARGUMENTS


cdef class Relation:
    def __init__(
        self, Context context, int number, Cells cells, Likelihood likelihood, values, terms
    ):
        self.context = context
        self.number = number
        self.cells = cells
        self.likelihood = likelihood
        self.domains = tuple([cells.domains[argument] for argument in range(cells.arity)])
        self.terms = terms
        self.collapsible = True
        self._values = values
        self.values = <double*>address(values, "float64")

    @property
    def observed(self):
        """The array of values that it was given."""
        return self._values

    cdef int tally(self, Frame frame) except -1 nogil:
        """Put the statistics of every block in the context's scratch space."""
        cdef int extents[MOST_ARGUMENTS]
        cdef int argument
        for argument in range(self.cells.arity):
            extents[argument] = frame[self.cells.domains[argument]].slots
        return self.cells.tally(frame, extents, self.likelihood, self.values, self.context.stats)

    cdef int occupied(self, Frame frame) except -1 nogil:
        """Tally, and keep only the blocks that have cells. Returns how many do."""
        self.tally(frame)
        cdef double* stats = self.context.stats.data()
        cdef size_t width = self.likelihood.width, block, count = 0
        for block in range(self.context.stats.size() // width):
            if stats[block * width] > 0:
                if block != count:
                    memmove(stats + count * width, stats + block * width, width * sizeof(double))
                count += 1
        return count

    cdef double log_likelihood(self, Frame frame) except? -1 nogil:
        cdef int blocks = self.occupied(frame)
        return self.likelihood.log_total(self.context.stats.data(), blocks)

    cdef double update(self, Frame frame) except? -1 nogil:
        """Move the parameters and hyperparameters. Returns the log likelihood after."""
        cdef int blocks = self.occupied(frame)
        return self.likelihood.update(self.context, self.context.stats.data(), blocks)

    cdef double propose(self, Frame frame, bint current) except? -1 nogil:
        """Draw explicit parameters, or take the `current` ones. Returns log(prior / proposal)."""
        return 0

    cdef double weigh(self, Frame frame, bint current) except? -1 nogil:
        """The log of an unbiased estimate of the cells' probability under these partitions."""
        return self.log_likelihood(frame)

    cdef int shortlist(self) except -1 nogil:
        return 0

    cdef int adopt(self, Frame frame) except -1 nogil:
        return 0
