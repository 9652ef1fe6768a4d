cdef struct Prior:
    bint poisson  # gamma-Poisson, or else beta-Bernoulli
    const double* hyper
    int most  # factors whose product stays within the range of a double


cdef struct Odds:  # of some blocks: exp(logs) * above / below, so that a logarithm is seldom taken
    int count
    int factors  # that `above` and `below` hold
    double* logs
    double* above
    double* below


cdef inline int whole(int count) noexcept nogil:
    """Rounded up to whole vectors of doubles, which are quicker than a loop's remainder."""
    return (count + 3) // 4 * 4


cdef void no_links(
    Prior prior, const double* cells, const double* links, const double* added, int count,
    double* out,
) noexcept nogil
cdef void begin(Odds* odds, double* room, int count) noexcept nogil
cdef void add_links(
    Prior prior, const double* cells, const double* links, int found, int skipped, Odds* odds
) noexcept nogil
cdef void finish(Odds* odds) noexcept nogil
cdef double log_odds(Prior prior, double cells, double links, int found) noexcept nogil
