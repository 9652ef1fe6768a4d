# distutils: language = c++
"""Gamma-Poisson. A block keeps (exposure, sum); the hyperparameters are (shape, rate).

The factorials of the counts are left out, since no move changes them.
"""

from hirmdb._ext.likelihood cimport Likelihood, Stats
from hirmdb._ext.vector cimport doubles, kernel, lgamma, log


cdef kernel log_gamma_poisson(
    Stats blocks, int n, double shape, double rate, doubles out
) noexcept nogil:
    cdef double empty = lgamma(shape) - shape * log(rate), total
    cdef int i
    for i in range(n):
        total = shape + blocks[2 * i + 1]
        out[i] = lgamma(total) - total * log(rate + max(blocks[2 * i], 0.0)) - empty


cdef class Count(Likelihood):
    def __cinit__(self):
        self.width = self.count = 2
        self.pair = 0
        self.summed = True

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        log_gamma_poisson(blocks, n, self.hyper[0], self.hyper[1], out)
        return 0
