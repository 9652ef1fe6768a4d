# distutils: language = c++
"""What every conjugate likelihood offers the moves, and the move of its hyperparameters.

A subclass sets `width` and `count`, and defines `observe` and `log_marginals`.
"""

from libc.math cimport exp, log, pow
from libc.string cimport memcpy


cdef class Likelihood:
    def __cinit__(self):
        self.centre = self.pair = -1

    def __init__(self, prior):
        """`prior` has the shape and the mean of each hyperparameter's prior."""
        for i in range(self.count):
            self.prior_shape[i], self.prior_mean[i] = prior[i]
            self.hyper[i] = 0 if i == self.centre else self.prior_mean[i]

    @property
    def hyperparameters(self):
        return self.hyper

    @hyperparameters.setter
    def hyperparameters(self, values):
        self.hyper = values

    cdef void observe(self, double* stats, double value) noexcept nogil:
        """Add one cell to a block. This serves wherever a count and a sum suffice."""
        stats[0] += 1
        stats[1] += value

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        """The log probability of each block's cells, with its parameters integrated out."""
        with gil:
            raise NotImplementedError

    cdef int prepare(self, double cells) except -1 nogil:
        """Many `gains` follow, at these hyperparameters, on blocks of at most so many cells."""
        return 0

    cdef int gains(self, Stats* blocks, Stats* added, int n, double* out) except -1 nogil:
        """The log probability of each set of `added` cells, given those of its block."""
        cdef int width = self.width, i, j
        # Whole vectors are quicker than a loop's remainder, so some stale blocks come along.
        cdef int total = (2 * n + 7) // 8 * 8
        if self.gathered.size() < <size_t>total * width:
            self.gathered.resize(<size_t>total * width)
        if self.marginals.size() < <size_t>total:
            self.marginals.resize(total)
        cdef double* before = self.gathered.data()
        cdef double* after = before + <size_t>n * width
        for j in range(width):
            for i in range(n):
                before[i * width + j] = blocks[i][j]
                after[i * width + j] = blocks[i][j] + added[i][j]
        self.log_marginals(before, total, self.marginals.data())
        for i in range(n):
            out[i] = self.marginals[n + i] - self.marginals[i]
        return 0

    cdef double pseudocount(self, int level) noexcept nogil:
        """The prior's weight on a level, for a likelihood over levels."""
        return 0

    cdef double log_total(self, Stats blocks, int n) except? -1 nogil:
        cdef double total = 0
        cdef int i
        if self.marginals.size() < <size_t>n:
            self.marginals.resize(n)
        self.log_marginals(blocks, n, self.marginals.data())
        for i in range(n):
            total += self.marginals[i]
        return total

    cdef double log_prior(self) noexcept nogil:
        """Up to a constant, and as a density of the logarithms of those that are positive."""
        cdef double total = 0, ratio
        cdef int i
        for i in range(self.count):
            ratio = self.hyper[i] / self.prior_mean[i]
            if i == self.centre:
                total -= ratio * ratio / 2
            elif ratio < 1e-9 or (i == 0 and self.hyper[i] < self.least):
                # That is far beyond what data can tell from zero, and safe in float32.
                return -1e300
            else:
                total += self.prior_shape[i] * (log(ratio) - ratio)
        return total

    cdef double update(self, Context context, Stats blocks, int n) except? -1 nogil:
        """Random-walk Metropolis on each hyperparameter, then on the pair. Returns `log_total`."""
        cdef double fit = self.log_total(blocks, n), prior = self.log_prior()
        cdef double step, new_fit, new_prior
        cdef double before[4]
        cdef int i
        for i in range(self.count + (self.pair >= 0)):
            memcpy(before, self.hyper, sizeof(before))
            # The posterior narrows with the blocks, but by how much is unknown: vary the stride.
            step = context.normal() * 1.5 * pow(n + 2.0, -0.5 * context.uniform())
            if i == self.centre:
                self.hyper[i] += step / 2
            elif i < self.count:
                self.hyper[i] *= exp(step)
            else:
                self.hyper[self.pair] *= exp(step)
                self.hyper[self.pair + 1] *= exp(step)
            new_fit = self.log_total(blocks, n)
            new_prior = self.log_prior()
            if log(context.uniform()) < new_fit + new_prior - fit - prior:
                fit, prior = new_fit, new_prior
            else:
                memcpy(self.hyper, before, sizeof(before))
        return fit
