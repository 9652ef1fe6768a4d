# distutils: language = c++
"""The Bayes factor for one predictor's effects on a number, as screening needs it."""

from libc.math cimport exp

from hirmdb._ext.vector cimport doubles, kernel, log

from hirmdb._ext.shifts import CHANCES, VARIANCES

cdef enum:
    GRID = 16

cdef double[GRID] variances = VARIANCES
cdef double[GRID] chances = CHANCES
cdef double LEAST = 1e-9  # the share of the squares that effects leave


cdef kernel add_code(
    double moment, double cells, double total, double noise, doubles explained, doubles shared,
    doubles logs,
) noexcept nogil:
    cdef double ratio, grown
    cdef int g
    for g in range(GRID):
        ratio = variances[g] / noise
        grown = 1 + ratio * moment
        explained[g] += total * total * ratio / grown
        shared[g] += cells / grown
        logs[g] += log(grown)


def log_factor(const double[:, ::1] sums, bint intercepts, double squares, int count):
    """With the noise at its best for each variance. Also returns the likeliest variance.

    `sums` has each code's sum of squared sizes, and that of sizes times residuals. With
    `intercepts`, the codes share a mean. `squares` is the sum over `count` squared residuals.
    """
    cdef double[GRID] explained, shared, logs
    cdef double noise = squares / max(count, 1), moment, total = 0
    cdef int g, best = 1
    cdef Py_ssize_t code
    for g in range(GRID):
        explained[g] = shared[g] = logs[g] = 0
    for code in range(sums.shape[0]):
        if (moment := sums[code, 0]) > 0:
            add_code(moment, moment * intercepts, sums[code, 1], noise, explained, shared, logs)
    for g in range(1, GRID):  # the first variance is 0
        logs[g] += log((shared[g] + noise) / (shared[0] + noise))
        logs[g] += (count - 1) * log(max(1 - explained[g] / squares, LEAST))
        logs[g] = log(chances[g]) - logs[g] / 2
        best = g if logs[g] > logs[best] else best
    for g in range(1, GRID):
        total += exp(logs[g] - logs[best])
    return logs[best] + log(total), variances[best]
