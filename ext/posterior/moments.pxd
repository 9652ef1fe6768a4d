from libc.stdint cimport int64_t


# The fields of `recording.Moments`.
ctypedef struct Moments:
    double first
    double per_gap
    int locations
    int spreads
    const double* table  # (location, spread, 2)


cdef inline Moments moments_of(object moments, const double* table) except *:
    cdef Moments found
    found.first, found.per_gap, found.table = moments.first, 1 / moments.gap, table
    found.locations, found.spreads, _ = moments.table.shape
    return found


cdef inline void add_normal(
    const Moments* moments,
    double location,
    double variance,
    double spread,  # s / (s + 1), for the standard deviation s
    double weight,
    double* totals,
) noexcept nogil:
    """Add the mean and the mean square of a value whose score is normal."""
    cdef double x = (location - moments.first) * moments.per_gap
    cdef double y = min(spread * moments.spreads, moments.spreads - 1)
    # Written so that NaN too gives an index within the table.
    cdef int64_t i = <int64_t>min(x, moments.locations - 2) if x > 0 else 0
    cdef int64_t j = <int64_t>min(y, moments.spreads - 2) if y > 0 else 0
    cdef const double* low = moments.table + 2 * (i * moments.spreads + j)
    cdef const double* high = low + 2 * moments.spreads
    x, y = x - i, y - j
    cdef double mean = _between(_between(low[0], low[2], y), _between(high[0], high[2], y), x)
    x = min(max(x, 0), 1)  # beyond the table only the mean goes on rising
    cdef double ratio = _between(_between(low[1], low[3], y), _between(high[1], high[3], y), x)
    totals[0] += weight * mean
    totals[1] += weight * (mean * mean + ratio * variance)


cdef inline double _between(double low, double high, double share) noexcept nogil:
    return low + (high - low) * share
