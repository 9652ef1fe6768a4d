"""The probability of further cells in blocks of a closed relation, many blocks at once."""

from hirmdb._ext.vector cimport doubles, kernel, lgamma, log, rising, stirling

cdef enum:
    MOST_FACTORS = 10  # whose product stays within the range of a double


cdef kernel _no_links(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    doubles out,
) noexcept nogil:
    cdef double a = prior.hyper[0], b = prior.hyper[1], zeros, every, more
    cdef int i
    if prior.poisson:
        for i in range(count):
            every = b + max(cells[i], 0.0)
            out[i] = (a + links[i]) * log(every / (every + max(added[i], 0.0)))
        return
    for i in range(count):
        zeros, every, more = b + (cells[i] - links[i]), a + b + cells[i], added[i]
        out[i] = (
            (stirling(zeros + more) - stirling(zeros)) - (stirling(every + more) - stirling(every))
            + log(rising(zeros) * rising(every + more) / (rising(zeros + more) * rising(every)))
        )


cdef kernel _multiply(
    Prior prior, const double* cells, const double* links, int found, int count, doubles above,
    doubles below,
) noexcept nogil:
    cdef double a = prior.hyper[0], b = prior.hyper[1], falling = not prior.poisson
    cdef int link, i
    for link in range(found):
        for i in range(count):
            above[i] *= a + (links[i] + link)
            below[i] *= b + max(cells[i] - falling * (links[i] + (link + 1)), 0.0)


cdef kernel _add_many(
    Prior prior, const double* cells, const double* links, int found, int count, doubles logs
) noexcept nogil:
    cdef double a = prior.hyper[0], b = prior.hyper[1], zeros
    cdef int i
    for i in range(count):
        logs[i] += lgamma(a + (links[i] + found)) - lgamma(a + links[i])
    if prior.poisson:
        for i in range(count):
            logs[i] -= found * log(b + max(cells[i], 0.0))
        return
    for i in range(count):
        zeros = cells[i] - links[i]
        logs[i] -= lgamma(b + zeros) - lgamma(b + (zeros - found))


cdef kernel _fold(int count, doubles above, doubles below, doubles logs) noexcept nogil:
    cdef int i
    for i in range(count):
        logs[i] += log(above[i] / below[i])
        above[i] = below[i] = 1


cdef void no_links(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    double* out,
) noexcept nogil:
    """The log probability that the cells added to each block hold no link."""
    _no_links(prior, cells, links, added, count, out)


cdef void begin(Odds* odds, double* room, int count) noexcept nogil:
    """Even odds, in room for three numbers a block."""
    cdef int i
    odds[0] = Odds(count, 0, room, room + count, room + 2 * count)
    for i in range(count):
        odds.logs[i] = 0
        odds.above[i] = odds.below[i] = 1


cdef void add_links(
    Prior prior, const double* cells, const double* links, int found, int skipped, Odds* odds
) noexcept nogil:
    """Multiply by the odds of so many links against none, in every block but the `skipped` one.

    `cells` has the added cells too, and `links` has only the earlier links.
    """
    cdef bint skips = 0 <= skipped < odds.count, few = found <= MOST_FACTORS
    if few and odds.factors + found > MOST_FACTORS:
        finish(odds)
    cdef int at = skipped * skips
    cdef double logs = odds.logs[at], above = odds.above[at], below = odds.below[at]
    if few:
        _multiply(prior, cells, links, found, odds.count, odds.above, odds.below)
        odds.factors += found
    else:
        _add_many(prior, cells, links, found, odds.count, odds.logs)
    if skips:
        odds.logs[at], odds.above[at], odds.below[at] = logs, above, below


cdef void finish(Odds* odds) noexcept nogil:
    """Leave everything in `logs`."""
    if odds.factors:
        _fold(odds.count, odds.above, odds.below, odds.logs)
        odds.factors = 0
