"""The probability of further cells in blocks of a closed relation, many blocks at once."""

from hirmdb._ext.vector cimport doubles, kernel, lgamma, log, logf, rising, stirling

cdef enum:
    MANY_LINKS = 48  # beyond which log-gammas are quicker than products

cdef double NEAR = 0.2  # cells that are added, over the false ones, for which a series will do


cdef extern from *:
    const float ONE "1.0f"


cdef inline float log_grown(float share, float inverse) noexcept nogil:
    """log(1 + share), given 1 / (1 + share). Single precision will do where no terms cancel."""
    cdef float grown = ONE + share
    return logf(grown) + (share - (grown - ONE)) * inverse


cdef kernel _no_counts(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    doubles out,
) noexcept nogil:
    cdef double a = prior.hyper[0], b = prior.hyper[1]
    cdef float share
    cdef int i
    for i in range(count):
        share = <float>max(added[i], 0.0) / <float>(b + max(cells[i], 0.0))
        out[i] = -<float>(a + links[i]) * log_grown(share, ONE / (ONE + share))


cdef kernel _no_links(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    doubles out, int* far,
) noexcept nogil:
    """A sum of logarithms, expanded about its middle term. `far` says if that fails anywhere."""
    cdef double a = prior.hyper[0], b = prior.hyper[1]
    cdef float more, inverse, share, shrunk, second, fourth
    cdef int i, failed = 0
    for i in range(count):
        more = added[i]
        inverse = ONE / <float>(b + (cells[i] - links[i]) + 0.5 * max(added[i] - 1, 0.0))
        share = <float>(a + links[i]) * inverse
        shrunk = ONE / (ONE + share)
        second = (more * more - ONE) * inverse * inverse * (share * shrunk) * (ONE + shrunk)
        fourth = (<float>3 * more * more - <float>7) * inverse * inverse * (ONE + shrunk * shrunk)
        out[i] = -more * (
            log_grown(share, shrunk) + second * (<float>(1.0 / 24) + fourth * <float>(1.0 / 960))
        )
        failed |= (more > ONE) & (more * inverse > <float>(0.9 * NEAR))
    far[0] = failed


cdef kernel _far_links(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    doubles out,
) noexcept nogil:
    """By log-gammas, in each vector that needs them."""
    cdef double a = prior.hyper[0], b = prior.hyper[1], zeros, every, more
    cdef int i, start = 0, end
    while start < count:
        if added[start] <= max(1.0, NEAR * (b + (cells[start] - links[start]))):
            start += 1
            continue
        start, end = start // 4 * 4, min(start // 4 * 4 + 4, count)
        for i in range(start, end):
            zeros, every, more = b + (cells[i] - links[i]), a + b + cells[i], added[i]
            out[i] = (
                (stirling(zeros + more) - stirling(zeros))
                - (stirling(every + more) - stirling(every))
                + log(rising(zeros) * rising(every + more) / (rising(zeros + more) * rising(every)))
            )
        start = end


cdef kernel _multiply(
    Prior prior, const double* cells, const double* links, int first, int end, int count,
    doubles above, doubles below,
) noexcept nogil:
    cdef double a = prior.hyper[0], b = prior.hyper[1], falling = not prior.poisson
    cdef int link, i
    for link in range(first, end):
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
    cdef int far = 0
    if prior.poisson:
        _no_counts(prior, cells, links, added, count, out)
    else:
        _no_links(prior, cells, links, added, count, out, &far)
    if far:
        _far_links(prior, cells, links, added, count, out)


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
    cdef bint skips = 0 <= skipped < odds.count
    cdef int at = skipped * skips, first = 0, end
    cdef double logs, above, below
    while first < found:
        end = min(found, first + prior.most - 1)
        if odds.factors + end - first >= prior.most:
            finish(odds)
        logs, above, below = odds.logs[at], odds.above[at], odds.below[at]
        if found <= MANY_LINKS:
            _multiply(prior, cells, links, first, end, odds.count, odds.above, odds.below)
            odds.factors += end - first + 1  # a pseudocount may be as small as a count is large
        else:
            _add_many(prior, cells, links, found, odds.count, odds.logs)
            end = found
        if skips:
            odds.logs[at], odds.above[at], odds.below[at] = logs, above, below
        first = end


cdef void finish(Odds* odds) noexcept nogil:
    """Leave everything in `logs`."""
    if odds.factors:
        _fold(odds.count, odds.above, odds.below, odds.logs)
        odds.factors = 0


cdef double log_odds(Prior prior, double cells, double links, int found) noexcept nogil:
    """As `add_links`, for one block."""
    cdef double a = prior.hyper[0], b = prior.hyper[1], falling = not prior.poisson
    cdef double above = 1, below = 1, total = 0
    cdef int link
    if found >= prior.most:
        _add_many(prior, &cells, &links, found, 1, &total)
        return total
    for link in range(found):
        above *= a + (links + link)
        below *= b + max(cells - falling * (links + (link + 1)), 0.0)
    return log(above / below)
