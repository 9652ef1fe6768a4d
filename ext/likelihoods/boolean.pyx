# distutils: language = c++
"""Beta-Bernoulli. A block keeps (cells, ones); the hyperparameters are (a, b)."""

from libcpp.vector cimport vector

from hirmdb._ext.likelihood cimport Likelihood, Stats
from hirmdb._ext.vector cimport doubles, kernel, lgamma, log, rising, stirling

cdef enum:
    LONGEST_TABLE = 1 << 17


cdef kernel log_betas(Stats blocks, int n, double a, double b, doubles out) noexcept nogil:
    cdef double empty = lgamma(a) + lgamma(b) - lgamma(a + b), ones, zeros
    cdef int i
    for i in range(n):
        ones = a + blocks[2 * i + 1]
        zeros = b + (blocks[2 * i] - blocks[2 * i + 1])
        out[i] = stirling(ones) + stirling(zeros) - stirling(ones + zeros) - empty - log(
            rising(ones) * rising(zeros) / rising(ones + zeros)
        )


cdef kernel tabulate(double start, int n, doubles out) noexcept nogil:
    cdef int i
    for i in range(n):
        out[i] = lgamma(start + i)


cdef class Boolean(Likelihood):
    cdef int length  # of each table; 0 where the counts run too high for tables
    cdef vector[double] tables  # lgamma of a, of b and of a + b, plus 0, 1, 2, ...

    def __cinit__(self):
        self.width = self.count = 2
        self.pair = 0
        self.summed = True

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        log_betas(blocks, n, self.hyper[0], self.hyper[1], out)
        return 0

    cdef double pseudocount(self, int level) noexcept nogil:
        return self.hyper[1 - level]

    cdef int prepare(self, double cells) except -1 nogil:
        self.length = <int>cells + 1 if cells < LONGEST_TABLE else 0
        self.tables.resize(3 * self.length)
        tabulate(self.hyper[0], self.length, self.tables.data())
        tabulate(self.hyper[1], self.length, self.tables.data() + self.length)
        tabulate(self.hyper[0] + self.hyper[1], self.length, self.tables.data() + 2 * self.length)
        return 0

    cdef int gains(self, Stats* blocks, Stats* added, int n, double* out) except -1 nogil:
        if not self.length:
            return Likelihood.gains(self, blocks, added, n, out)
        cdef const double* of_ones = self.tables.data()
        cdef const double* of_zeros = of_ones + self.length
        cdef const double* of_cells = of_zeros + self.length
        cdef int i, cells, ones, all_cells, all_ones
        for i in range(n):
            cells, ones = <int>blocks[i][0], <int>blocks[i][1]
            all_cells, all_ones = cells + <int>added[i][0], ones + <int>added[i][1]
            out[i] = (
                (of_ones[all_ones] - of_ones[ones])
                + (of_zeros[all_cells - all_ones] - of_zeros[cells - ones])
                - (of_cells[all_cells] - of_cells[cells])
            )
        return 0
