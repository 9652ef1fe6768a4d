# distutils: language = c++
"""One subsystem's REAL columns in one sample, with the entity's factors summed out.

`state` is (vector of clusters, entry, lane). `spare` has room for three floats per cluster and a
vector per factor.
"""

cimport cython
from libc.math cimport M_PI, NAN, sqrtf
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from hirmdb._ext.buffers cimport address
from hirmdb._ext.evidence cimport Entity
from hirmdb._ext.moments cimport Moments, add_normal
from hirmdb._ext.shifts cimport Shifts
from hirmdb._ext.vector cimport LANES, at_least_zero, kernel, lanes, log_lanes, padded, splat

import numpy as np


cdef inline double _variance(double kappa, double shape, double rate) noexcept nogil:
    """That of the Student t predictive, kept finite where it has few degrees of freedom."""
    return rate / max(shape - 1, shape / 3) * (1 + 1 / kappa)


def variances(kappa, shape, rate):
    """The same, for contiguous arrays."""
    result = np.empty(shape.shape)
    cdef double* found = <double*>address(result, "float64")
    cdef const double* kappas = <double*>address(kappa, "float64")
    cdef const double* shapes = <double*>address(shape, "float64")
    cdef const double* rates = <double*>address(rate, "float64")
    cdef Py_ssize_t at
    for at in range(result.size):
        found[at] = _variance(kappas[at], shapes[at], rates[at])
    return result


@cython.final
cdef class RealTables:
    def __init__(self, source, columns, sample, placed, factors, int clusters, list sways):
        """Tally some `columns` of a `RealColumns` in the clusters where entities are `placed`.

        `sways` has each column's effects, or None. Those are tallied too.
        """
        cdef const int32_t* entities = <int32_t*>address(source.entities, "int32")
        cdef const int32_t* homes = <int32_t*>address(placed, "int32")
        cdef int real, k
        cdef int64_t at, first
        cdef double residual
        cdef double* own
        self.columns, self.count = <int32_t*>address(columns, "int32"), len(columns)
        self.clusters, self.width, self.tie_seed = clusters, padded(clusters), sample.tie_seed
        loadings = sample.loadings.take(source.relations.take(columns), 0).astype(np.float32, "C")
        if factors is not None and loadings.any():
            factors = np.ascontiguousarray(factors, np.float32)
            self.factors = factors.shape[1]
            self.stored_factors = <float*>address(factors, "float32")
        self.entries = self.factors * (self.factors + 3) // 2
        hyperparameters = np.ascontiguousarray(sample.hyperparameters, np.float64)
        statistics = np.zeros((self.count, clusters, 3))
        normals = np.ones((self.count, 2, self.width), np.float32)
        pointers = np.array([0 if each is None else id(each) for each in sways], np.uintp)
        self.arrays = (
            source, columns, factors, hyperparameters, loadings, statistics, normals, sways,
            pointers,
        )
        self.sways = <void**>address(pointers, "uintp")
        self.relations = <int32_t*>address(source.relations, "int32")
        self.starts = <int64_t*>address(source.starts, "int64")
        self.intervals = <double*>address(source.intervals, "float64")
        self.hyperparameters = <double*>address(hyperparameters, "float64")
        self.loadings = <float*>address(loadings, "float32")
        self.statistics = <double*>address(statistics, "float64")
        self.normals = <float*>address(normals, "float32")
        with nogil:
            for real in range(self.count):
                first = self.starts[self.columns[real]]
                for at in range(first, self.starts[self.columns[real] + 1]):
                    residual = self._residual(real, entities[at], at - first)
                    own = self.statistics + 3 * (real * clusters + homes[entities[at]])
                    own[0] += 1
                    own[1] += residual
                    own[2] += residual * residual
                for k in range(clusters):
                    own = self.statistics + 3 * (real * clusters + k)
                    self._set_normal(
                        real, own, self.normals + 2 * real * self.width + k, self.width
                    )
                if self.sways[real] != NULL:
                    _tally_effects(self, real, <Shifts>self.sways[real], homes)

    cdef double _residual(self, int real, int key, int64_t position) noexcept nogil:
        """A stored cell's score, as `Scale.scores` gives it, less its factors and effects."""
        cdef int f, column = self.columns[real]
        cdef const double* interval = self.intervals + 2 * (self.starts[column] + position)
        cdef uint64_t bits = <uint64_t>(position + 1) * 0x9E3779B97F4A7C15ULL
        bits += (self.tie_seed + self.relations[column]) * 0xD1342543DE82EF95ULL
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
        cdef double uniform = <int64_t>((bits ^ (bits >> 31)) >> 11) * 2.0**-53
        cdef double score = interval[0] + interval[1] * uniform
        for f in range(self.factors):
            score -= (
                self.loadings[real * self.factors + f]
                * self.stored_factors[<int64_t>key * self.factors + f]
            )
        return score - (0 if self.sways[real] == NULL else (<Shifts>self.sways[real]).shift(key))

    cdef double at_home(self, int real, const Entity* entity, float* normal) noexcept nogil:
        """Set the location and variance in a stored entity's home, with the entity taken out.

        Returns the residual of its stored cell, or NaN.
        """
        cdef int32_t position = entity.positions[self.columns[real] * entity.stride]
        cdef const double* own = self.statistics + 3 * (real * self.clusters + entity.home)
        cdef double[3] rest
        if position < 0:
            normal[0] = self.normals[2 * real * self.width + entity.home]
            normal[1] = self.normals[(2 * real + 1) * self.width + entity.home]
            return NAN
        cdef double residual = self._residual(real, entity.key, position)
        rest[0], rest[1], rest[2] = own[0] - 1, own[1] - residual, own[2] - residual * residual
        self._set_normal(real, rest, normal, 1)
        return residual

    cdef void _set_normal(
        self, int real, const double* statistics, float* normal, int step
    ) noexcept nogil:
        cdef const double* prior = self.hyperparameters + 4 * self.relations[self.columns[real]]
        cdef double kappa = prior[1] + statistics[0]
        cdef double centre = (prior[1] * prior[0] + statistics[1]) / kappa
        cdef double scatter = statistics[2] + prior[1] * prior[0]**2 - kappa * centre**2
        normal[0] = centre
        normal[step] = _variance(
            kappa, prior[2] + statistics[0] / 2, prior[3] + max(scatter, 0) / 2
        )

    cdef void _normals_for(self, int real, const Entity* entity, float* normals) noexcept nogil:
        """Copy the locations and variances, with the entity taken out of its home."""
        cdef float[2] own
        memcpy(normals, self.normals + 2 * real * self.width, 2 * self.width * sizeof(float))
        if entity.home >= 0:
            self.at_home(real, entity, own)
            normals[entity.home], normals[self.width + entity.home] = own[0], own[1]

    cdef void score(
        self, const Entity* entity, const float* shifts, float* state, float* spare, float* score
    ) noexcept nogil:
        """Add the log density of the entity's scores, and leave what they say of its factors.

        `shifts` are (real, 2): the effects on each score, and the variance of those and its noise.
        """
        cdef int real
        cdef float value, noise
        cdef int64_t at
        _start(self, <lanes*>state)
        for real in range(self.count):
            at = self.columns[real] * entity.stride
            if entity.scores[at] == entity.scores[at]:
                self._normals_for(real, entity, spare)
                value, noise = entity.scores[at], entity.noises[at]
                if shifts != NULL:
                    value, noise = value - shifts[2 * real], shifts[2 * real + 1]
                _observe(self, real, value, noise, <lanes*>spare, <lanes*>state, <lanes*>score)

    cdef void predict(
        self, int real, const Entity* entity, const float* state, const double* shift,
        const Moments* moments, const int32_t* clusters, const double* shares, int count,
        double scale, float* spare, double* totals,
    ) noexcept nogil:
        """Add the mean and the mean square, over these clusters by their shares times `scale`.

        `shift` is what effects add to the score and to its variance, or NULL.
        """
        cdef int k
        self._normals_for(real, entity, spare)
        for k in range(0 if shift == NULL else self.width):
            spare[k] += <float>shift[0]
            spare[self.width + k] += <float>shift[1]
        _project(self, real, <lanes*>state, spare)
        _add_moments(moments, spare, self.width, clusters, shares, count, scale, totals)


cdef int _tally_effects(
    RealTables tables, int real, Shifts shifts, const int32_t* homes
) except -1 nogil:
    cdef const float* normal
    cdef int cell
    for cell in range(shifts.count):
        normal = tables.normals + 2 * real * tables.width + homes[shifts.entities[cell]]
        shifts.precisions.push_back(1 / normal[tables.width])
        shifts.residuals.push_back(tables._residual(real, shifts.entities[cell], cell) - normal[0])
    return shifts.tally()


cdef kernel _start(RealTables tables, lanes* state) noexcept nogil:
    cdef int v, f
    memset(state, 0, tables.width * tables.entries * sizeof(float))
    for v in range(tables.width // LANES):
        for f in range(tables.factors):
            state[v * tables.entries + tables.factors + f * (f + 3) // 2] = splat(1)


cdef kernel _observe(
    RealTables tables, int real, float value, float noise, lanes* normals, lanes* mean, lanes* score
) noexcept nogil:
    """One step of a Kalman filter in each cluster.

    Unlike the Woodbury identity, it subtracts no large numbers where a cluster is very tight.
    """
    cdef int v, f, g, factors = tables.factors, vectors = tables.width // LANES
    cdef const float* loadings = tables.loadings + real * factors
    cdef lanes* gain = normals + 3 * vectors
    cdef lanes* covariance
    cdef lanes gap, spread, inverse, total, step
    for v in range(vectors):
        gap, spread, covariance = splat(value) - normals[v], splat(0), mean + factors
        for f in range(factors):
            total = covariance[f] * loadings[f]
            for g in range(f):
                total += covariance[g] * loadings[g]
                gain[g] += covariance[g] * loadings[f]
            gain[f] = total
            covariance += f + 1
        for f in range(factors):
            gap -= mean[f] * loadings[f]
            spread += gain[f] * loadings[f]
        spread = at_least_zero(spread) + normals[vectors + v] + splat(noise)
        inverse = splat(1) / spread
        total = gap * gap * inverse + log_lanes(spread * splat(2 * M_PI))
        score[v] -= total * splat(0.5)
        covariance = mean + factors
        for f in range(factors):
            step = gain[f] * inverse
            mean[f] += step * gap
            for g in range(f + 1):
                covariance[g] -= step * gain[g]
            covariance += f + 1
        mean = covariance


cdef kernel _project(RealTables tables, int real, const lanes* mean, float* normals) noexcept nogil:
    """Add the factors' part to the locations and variances, and put the spreads after them."""
    cdef int v, f, g, factors = tables.factors, width = tables.width, vectors = width // LANES
    cdef const float* loadings = tables.loadings + real * factors
    cdef const lanes* covariance
    cdef lanes shift, spread, cross
    cdef float deviation
    for v in range(vectors):
        shift, spread, covariance = splat(0), splat(0), mean + factors
        for f in range(factors):
            shift += mean[f] * loadings[f]
            cross = splat(0)
            for g in range(f):
                cross += covariance[g] * loadings[g]
            spread += (cross + cross + covariance[f] * loadings[f]) * loadings[f]
            covariance += f + 1
        (<lanes*>normals)[v] += shift
        (<lanes*>normals)[vectors + v] += at_least_zero(spread)
        mean = covariance
    for v in range(width):
        deviation = sqrtf(normals[width + v])
        normals[2 * width + v] = deviation / (deviation + 1)


cdef kernel _add_moments(
    const Moments* moments, const float* normals, int width, const int32_t* clusters,
    const double* shares, int count, double scale, double* totals,
) noexcept nogil:
    cdef Moments table = moments[0]
    cdef double[2] sums = [0, 0]
    cdef const float* normal
    cdef int at
    for at in range(count):
        normal = normals + clusters[at]
        add_normal(&table, normal[0], normal[width], normal[2 * width], shares[at], sums)
    totals[0] += scale * sums[0]
    totals[1] += scale * sums[1]
