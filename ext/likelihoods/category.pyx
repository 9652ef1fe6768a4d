# distutils: language = c++
"""Dirichlet-categorical. A block keeps (cells, count of each level); the hyperparameter is the
strength of a Dirichlet that is centred on fixed shares."""

from libcpp.vector cimport vector

from hirmdb._ext.buffers cimport address
from hirmdb._ext.likelihood cimport Likelihood, Stats
from hirmdb._ext.vector cimport doubles, kernel, log, rising, stirling


cdef kernel log_ratios(Stats starts, doubles ends, size_t n) noexcept nogil:
    """Replace each end by lgamma(end) - lgamma(start)."""
    cdef size_t i
    for i in range(n):
        ends[i] = stirling(ends[i]) - stirling(starts[i]) - log(rising(ends[i]) / rising(starts[i]))


cdef class Category(Likelihood):
    cdef object _shares
    cdef const double* shares
    cdef vector[double] starts, ends  # the rising factorials asked for so far
    cdef vector[int] lengths  # how many of them belong to each block

    def __init__(self, prior, shares):
        self.count = 1
        self.width = len(shares) + 1
        self._shares = shares
        self.shares = <double*>address(shares, "float64")
        super().__init__(prior)

    cdef void observe(self, double* stats, double value) noexcept nogil:
        stats[0] += 1
        stats[1 + <int>value] += 1

    cdef double pseudocount(self, int level) noexcept nogil:
        return self.hyper[0] * self.shares[level]

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        cdef size_t i
        for i in range(<size_t>n):
            self.ask(NULL, blocks + i * self.width)
        return self.answer(out)

    cdef int gains(self, Stats* blocks, Stats* added, int n, double* out) except -1 nogil:
        cdef int i
        for i in range(n):
            self.ask(blocks[i], added[i])
        return self.answer(out)

    cdef int ask(self, Stats block, Stats added) except -1 nogil:
        """Queue the factors of one gain: the denominator, then the levels that occur."""
        cdef size_t first = self.starts.size()
        cdef double start
        cdef int j
        for j in range(self.width):
            if j == 0 or added[j] != 0:
                start = self.hyper[0] * (self.shares[j - 1] if j else 1)
                if block != NULL:
                    start += block[j]
                self.starts.push_back(start)
                self.ends.push_back(start + added[j])
        self.lengths.push_back(self.starts.size() - first)
        return 0

    cdef int answer(self, double* out) except -1 nogil:
        cdef size_t i, at = 0
        cdef int j
        log_ratios(self.starts.data(), self.ends.data(), self.ends.size())
        for i in range(self.lengths.size()):
            out[i] = -self.ends[at]
            for j in range(1, self.lengths[i]):
                out[i] += self.ends[at + j]
            at += self.lengths[i]
        self.starts.clear()
        self.ends.clear()
        self.lengths.clear()
        return 0
