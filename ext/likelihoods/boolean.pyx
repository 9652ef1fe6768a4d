# distutils: language = c++
"""Beta-Bernoulli. A block keeps (cells, ones); the hyperparameters are (a, b)."""

from libcpp.vector cimport vector

from hirmdb._ext.likelihood cimport Likelihood, Stats
from hirmdb._ext.vector cimport doubles, kernel, lgamma, log, rising, stirling

cdef enum:
    FIRST_TABLE = 64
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
    """Log-gammas, as running sums of logarithms."""
    cdef double running = lgamma(start), step
    cdef int i
    for i in range(n):
        out[i] = log(start + i)
    for i in range(n):
        step, out[i] = out[i], running
        running += step


cdef int look_up(
    vector[double]* tables, int length, Stats* blocks, Stats* added, int first, int n, double* out
) noexcept nogil:
    """Gains from the `first` on. Returns where the tables fall short, or else `n`."""
    cdef const double* of_ones = tables[0].data()
    cdef const double* of_zeros = tables[1].data()
    cdef const double* of_cells = tables[2].data()
    cdef long long cells, ones, all_cells, all_ones
    cdef int i
    for i in range(first, n):
        cells, ones = <long long>blocks[i][0], <long long>blocks[i][1]
        all_cells, all_ones = cells + <long long>added[i][0], ones + <long long>added[i][1]
        if <size_t>all_cells >= <size_t>length:
            return i
        out[i] = (
            (of_ones[all_ones] - of_ones[ones])
            + (of_zeros[all_cells - all_ones] - of_zeros[cells - ones])
            - (of_cells[all_cells] - of_cells[cells])
        )
    return n


cdef class Boolean(Likelihood):
    cdef int length, longest  # of each table; 0 where the counts run too high for tables
    cdef vector[vector[double]] tables  # lgamma of a, of b and of a + b, plus 0, 1, 2, ...

    def __cinit__(self):
        self.width = self.count = 2
        self.pair = 0
        self.summed = True
        self.tables.resize(3)

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        log_betas(blocks, n, self.hyper[0], self.hyper[1], out)
        return 0

    cdef double pseudocount(self, int level) noexcept nogil:
        return self.hyper[1 - level]

    cdef int prepare(self, double cells) except -1 nogil:
        self.length, self.longest = 0, <int>cells + 1 if cells < LONGEST_TABLE else 0
        return self.extend(FIRST_TABLE)

    cdef int extend(self, int wanted) except -1 nogil:
        """Most blocks are far smaller than they might be, so the tables grow as needed."""
        cdef int which, more = min(wanted, self.longest) - self.length
        for which in range(3 * (more > 0)):
            self.tables[which].resize(self.length + more)
            tabulate(
                self.length + (self.hyper[which] if which < 2 else self.hyper[0] + self.hyper[1]),
                more, self.tables[which].data() + self.length,
            )
        self.length += max(more, 0)
        return 0

    cdef int gains(self, Stats* blocks, Stats* added, int n, double* out) except -1 nogil:
        cdef int done = look_up(self.tables.data(), self.length, blocks, added, 0, n, out)
        while done < n and self.length < self.longest:
            self.extend(self.length * 3 // 2)
            done = look_up(self.tables.data(), self.length, blocks, added, done, n, out)
        if done < n:
            Likelihood.gains(self, blocks + done, added + done, n - done, out + done)
        return 0
