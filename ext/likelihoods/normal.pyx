# distutils: language = c++
"""Normal with unknown mean and precision. A block keeps (cells, sum, sum of squares); the
hyperparameters are the normal-gamma's (centre, kappa, shape, rate)."""

from hirmdb._ext.vector cimport doubles, kernel, lgamma, log

cdef double LOG_SQRT_TAU = 0.9189385332046728


cdef kernel log_normal_gamma(Stats blocks, int n, const double* hyper, doubles out) noexcept nogil:
    cdef double centre = hyper[0], kappa = hyper[1], shape = hyper[2], rate = hyper[3]
    cdef double empty = lgamma(shape) - shape * log(rate) - log(kappa) / 2
    cdef double cells, total, shift, squares, constant = LOG_SQRT_TAU
    cdef int i
    # This is `posterior` written out: the compiler does not inline it into each vector width.
    for i in range(n):
        cells, total = blocks[3 * i], blocks[3 * i + 1]
        shift = total - cells * centre
        squares = blocks[3 * i + 2] - centre * (total + shift) - shift * shift / (kappa + cells)
        out[i] = (
            lgamma(shape + cells / 2)
            - (shape + cells / 2) * log(rate + max(squares, 0.0) / 2)
            - log(kappa + cells) / 2
            - cells * constant
            - empty
        )


cdef class Normal(Likelihood):
    def __cinit__(self):
        self.width = 3
        self.count = 4
        self.centre = 0
        self.pair = 2

    cdef void observe(self, double* stats, double value) noexcept nogil:
        stats[0] += 1
        stats[1] += value
        stats[2] += value * value

    cdef int log_marginals(self, Stats blocks, int n, double* out) except -1 nogil:
        log_normal_gamma(blocks, n, self.hyper, out)
        return 0
