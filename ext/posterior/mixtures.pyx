"""Sums over mixtures of blocks."""

cimport cython
from libc.math cimport fabsf, sqrt, sqrtf
from libc.stdint cimport int32_t, int64_t

from hirmdb._ext.buffers cimport address
from hirmdb._ext.moments cimport Moments, add_normal, moments_of
from hirmdb._ext.vector cimport doubles, expf, floats, kernel

import numpy as np

cdef enum:
    BUNDLE = 256  # components that are worked on together


@cython.final
cdef class Mixture:
    """A `Part`, with the parameters of its blocks."""

    cdef const int32_t[::1] starts, blocks, picks, rows, homes
    cdef const double[::1] shares, weights
    cdef const float[:, ::1] factors
    cdef const double[:, ::1] table  # (block, parameter)
    cdef const double[:, ::1] at_home  # (cell, parameter): stands in for the table in its home

    def __init__(
        self, starts, blocks, shares, factors, picks, rows, weights, homes, table, at_home
    ):
        self.starts, self.blocks, self.shares, self.factors = starts, blocks, shares, factors
        self.picks, self.rows, self.weights, self.homes = picks, rows, weights, homes
        self.table, self.at_home = table, at_home

    def add_parameters(self, double[:, ::1] totals):
        with nogil:
            _add_parameters(self, &totals[0, 0], totals.shape[1])

    def spell_out(self, const double[::1] loadings):
        """Each component's row, weight and parameters.

        With `loadings`, the first two parameters are a location and a variance, to which the
        factors' share is added.
        """
        cdef int cell, at, p, width = self.table.shape[1]
        cdef int64_t count = 0
        cdef const double* own
        for cell in range(self.picks.shape[0]):
            count += self.starts[self.picks[cell] + 1] - self.starts[self.picks[cell]]
        arrays = np.empty(count, np.int32), np.empty(count), np.empty((count, width))
        cdef int32_t[::1] rows = arrays[0]
        cdef double[::1] weights = arrays[1]
        cdef double[:, ::1] parameters = arrays[2]
        count = 0
        with nogil:
            for cell in range(self.picks.shape[0]):
                for at in range(self.starts[self.picks[cell]], self.starts[self.picks[cell] + 1]):
                    rows[count] = self.rows[cell]
                    weights[count] = self.weights[cell] * self.shares[at]
                    own = self._parameters(cell, at)
                    for p in range(width):
                        parameters[count, p] = own[p]
                    if loadings.shape[0] and self.factors.shape[1]:
                        _project(
                            &self.factors[at, 0], &loadings[0], loadings.shape[0],
                            &parameters[count, 0],
                        )
                    count += 1
        return arrays

    cdef inline const double* _parameters(self, int cell, int at) noexcept nogil:
        if self.homes is not None and self.homes[cell] == self.blocks[at]:
            return &self.at_home[cell, 0]
        return &self.table[self.blocks[at], 0]


cdef kernel _add_parameters(Mixture mixture, doubles totals, int64_t stride) noexcept nogil:
    cdef int cell, at, p, pick, home, width = mixture.table.shape[1]
    cdef const double* own
    cdef double weight
    cdef int64_t out
    for cell in range(mixture.picks.shape[0]):
        pick, out = mixture.picks[cell], mixture.rows[cell] * stride
        home = -1 if mixture.homes is None else mixture.homes[cell]
        for at in range(mixture.starts[pick], mixture.starts[pick + 1]):
            weight = mixture.weights[cell] * mixture.shares[at]
            if mixture.blocks[at] == home:
                own = &mixture.at_home[cell, 0]
            else:
                own = &mixture.table[mixture.blocks[at], 0]
            for p in range(width):
                totals[out + p] += weight * own[p]


cdef inline void _project(
    const float* state, const double* loadings, int factors, double* normal
) noexcept nogil:
    cdef const float* covariance = state + factors
    cdef double shift = 0, spread = 0, cross
    cdef int f, g
    for f in range(factors):
        shift += loadings[f] * state[f]
        cross = 0
        for g in range(f):
            cross += covariance[g] * loadings[g]
        spread += loadings[f] * (2 * cross + covariance[f] * loadings[f])
        covariance += f + 1
    normal[0] += shift
    normal[1] += max(spread, 0)


def add_moments(
    const int32_t[::1] rows,
    const double[::1] weights,
    const double[:, ::1] parameters,  # (component, 3): location, variance, unused
    moments,
    double[:, ::1] totals,  # (row, 2): the mean and the mean square
):
    """Add the components' moments on the user's scale, taking each for a normal."""
    cdef Moments table = moments_of(moments, <double*>address(moments.table, "float64"))
    cdef double variance, deviation
    cdef Py_ssize_t at
    with nogil:
        for at in range(rows.shape[0]):
            variance = parameters[at, 1]
            deviation = sqrt(variance)
            add_normal(
                &table, parameters[at, 0], variance, deviation / (deviation + 1), weights[at],
                &totals[rows[at], 0],
            )


def add_normals(
    const int32_t[::1] rows,
    const double[::1] weights,
    const double[:, ::1] parameters,  # (component, 3): location, variance, infinity
    const double[::1] points,  # (row): NaN to pass the row over
    double[:, ::1] totals,  # (row, 2): the CDF and the density at its point
):
    cdef float[BUNDLE] gaps, variances, tails, densities
    cdef Py_ssize_t[BUNDLE] chosen
    cdef Py_ssize_t at = 0, count = rows.shape[0]
    cdef int i, taken
    with nogil:
        while at < count:
            taken = 0
            while taken < BUNDLE and at < count:
                chosen[taken], variances[taken] = at, parameters[at, 1]
                gaps[taken] = min(max(points[rows[at]] - parameters[at, 0], -1e9), 1e9)
                taken += points[rows[at]] == points[rows[at]]
                at += 1
            _normal_tails(gaps, variances, taken, tails, densities)
            for i in range(taken):
                totals[rows[chosen[i]], 0] += weights[chosen[i]] * (
                    tails[i] if gaps[i] < 0 else 1.0 - tails[i]
                )
                totals[rows[chosen[i]], 1] += weights[chosen[i]] * densities[i]


cdef kernel _normal_tails(
    floats gaps, floats variances, int count, floats tails, floats densities
) noexcept nogil:
    """The smaller tail, by formula 26.2.17 of Abramowitz and Stegun (error below 1e-7)."""
    cdef int i
    cdef float inverse, z, t, density, series
    for i in range(count):
        inverse = <float>1 / sqrtf(variances[i])
        z = min(fabsf(gaps[i]) * inverse, <float>20)
        t = <float>1 / (<float>1 + <float>0.2316419 * z)
        density = expf(z * z * <float>-0.5) * <float>0.39894228
        series = <float>1.78147794 + t * (<float>-1.82125598 + t * <float>1.33027443)
        tails[i] = density * t * (<float>0.31938153 + t * (<float>-0.35656378 + t * series))
        densities[i] = density * inverse


def add_rows(
    const double[:, ::1] table,
    const int32_t[::1] entries,
    const int32_t[::1] rows,
    const int32_t[::1] homes,
    const double[::1] at_home,
    double[:, ::1] totals,
):
    """totals[rows] += table[entries], but `at_home` in the column `homes`."""
    cdef Py_ssize_t at, k
    cdef double kept
    cdef double* out
    cdef const double* entry
    with nogil:
        for at in range(rows.shape[0]):
            out, entry = &totals[rows[at], 0], &table[entries[at], 0]
            kept = out[homes[at]] + at_home[at]
            for k in range(table.shape[1]):
                out[k] += entry[k]
            out[homes[at]] = kept


def pick(const int32_t[::1] starts, const double[::1] shares, const double[::1] chances):
    """For each row, the component that its uniform number falls in."""
    result = np.empty(chances.shape[0], np.int32)
    cdef int32_t[::1] picked = result
    cdef int row, at
    cdef double left
    with nogil:
        for row in range(chances.shape[0]):
            at, left = starts[row], chances[row]
            while at + 1 < starts[row + 1] and left > shares[at]:
                left -= shares[at]
                at += 1
            picked[row] = at
    return result
