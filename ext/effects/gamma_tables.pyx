# distutils: language = c++
"""The move of the strength of a table of gamma effects, which are integrated out.

A level's odds are normalised through an exponential variable per cell. Those of one code share an
arbitrary scale, whose spread the strength sets, so holding them fixed would hold the strength too.
The move therefore takes each scale to the same place in its new distribution.
"""

from libc.math cimport exp, sqrt

from hirmdb._ext.vector cimport kernel, lgamma, log

LEAST_STRENGTH = 0.1  # any less, and a scale could overflow


cdef inline double digamma(double x) noexcept nogil:
    """Roughly, which is enough: any one-to-one map of the scales gives a valid move."""
    return log(x + 0.5) - 1 / x


cdef inline double trigamma(double x) noexcept nogil:
    return 1 / (x * x) + 1 / (x + 0.5)


cdef kernel log_exposed(
    const Tally* tally, double strength, const double* scales, double* out
) noexcept nogil:
    cdef int code, level, width = tally.width
    cdef double total = 0, shape, inverse
    cdef double[64] terms
    for level in range(width):
        shape = strength * tally.spreads[level]
        inverse = 1 / shape
        for code in range(0, tally.codes, 64):
            total -= shape * log_column(
                tally.exposures + <size_t>code * width + level, width, scales + code, inverse,
                min(tally.codes - code, 64), terms,
            )
    out[0] = total


cdef inline double log_column(
    const double* exposures, int stride, const double* scales, double inverse, int count,
    double* terms,
) noexcept nogil:
    cdef double total = 0
    cdef int i
    for i in range(count):
        terms[i] = 1 + exposures[i * stride] * scales[i] * inverse
    for i in range(count):
        terms[i] = log(terms[i])
    for i in range(count):
        total += terms[i]
    return total


cdef double log_marginal(const Tally* tally, double strength, const double* scales) noexcept nogil:
    """With each code's exposures scaled. A strength of 0 stands for effects that are all 1."""
    cdef int code, level
    cdef size_t at = 0
    cdef double total = 0, shape, count, product
    if strength:
        log_exposed(tally, strength, scales, &total)
    for code in range(tally.codes):
        for level in range(tally.width):
            count = tally.counts[at]
            if not strength:
                total -= tally.exposures[at] * scales[code]
                total += count * log(scales[code]) if count else 0
            elif count:
                shape = strength * tally.spreads[level]
                product = scales[code] / (shape + tally.exposures[at] * scales[code])
                total += count * log(product)
                total += log(shape) if count == 1 else lgamma(shape + count) - lgamma(shape)
            at += 1
    return total


cdef bint restrength(
    Context context,
    Tally* tally,
    double old,
    double new,
    double log_ratio,  # of the priors and proposals
    double* scales,  # (code): by which the exposures are multiplied; changed if accepted
) except -1 nogil:
    """A Metropolis-Hastings step from one strength to another. Returns whether it is taken."""
    cdef vector[double] moved
    cdef int code, level
    cdef double count, exposure, stretch, logarithm
    cdef double old_mean = log(old) - digamma(old) if old else 0
    cdef double new_mean = log(new) - digamma(new) if new else 0
    cdef double old_variance = trigamma(old) if old else 0
    cdef double new_variance = trigamma(new) if new else 0
    if new and new < LEAST_STRENGTH:
        return False
    moved.assign(scales, scales + tally.codes)
    for code in range(tally.codes if tally.scaled else 0):
        count = exposure = 0
        for level in range(tally.width):
            count += tally.counts[<size_t>code * tally.width + level]
            exposure += tally.exposures[<size_t>code * tally.width + level]
        if count:
            stretch = sqrt((trigamma(count) + new_variance) / (trigamma(count) + old_variance))
            logarithm = log(exposure * scales[code]) - digamma(count) - old_mean
            logarithm = logarithm * stretch + digamma(count) + new_mean
            if not -500 < logarithm < 500:
                return False
            moved[code] = exp(logarithm) / exposure
            log_ratio += log(stretch)
    log_ratio += log_marginal(tally, new, moved.data()) - log_marginal(tally, old, scales)
    if not log(context.uniform()) < log_ratio:
        return False
    for code in range(tally.codes):
        scales[code] = moved[code]
    return True
