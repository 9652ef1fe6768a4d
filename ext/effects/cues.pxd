"""The cells of one pair of entities as a tree, in which each cell's parent gives it its cue."""

from libc.math cimport expm1

cdef enum:
    FALSE, TRUE, BARRED  # a node's states; a barred one is false after a rival that is true

cdef enum:
    UNKNOWN = -1  # in place of a cell's value
    SILENT = 2  # in place of what a cell's block says: something else decided the cell

cdef enum:
    FREE = 2  # a gate's last way, after deciding for false and deciding for true


cdef struct Node:
    int parent  # an earlier node, or -1
    bint rival  # a barred parent is a cue too, and the node passes it on
    int value  # or UNKNOWN
    double chance[2]  # (cue): of true
    double below[3]  # (state): the probability of the known values from this node down


cdef inline int cue_of(const Node* node, int above) noexcept nogil:
    return above == TRUE or (node.rival and above == BARRED)


cdef inline int state_of(const Node* node, int above, int value) noexcept nogil:
    return TRUE if value else BARRED if node.rival and above != FALSE else FALSE


cdef inline double any_spark(double rate) noexcept nogil:
    """The probability that a Poisson count is not zero. Most rates are small."""
    if rate > 0.1:
        return -expm1(-rate)
    return rate * (1 - rate * (0.5 - rate * (1.0 / 6 - rate * (1.0 / 24 - rate * (1.0 / 120)))))


cdef inline double gated(const double* gate, double chance) noexcept nogil:
    return gate[TRUE] + gate[FREE] * chance


cdef inline double ascend(Node* nodes, int count) noexcept nogil:
    """The probability of the known values, with the others summed out."""
    cdef double total = 1, uncued, cued
    cdef Node* node
    cdef double* above
    cdef int n
    for n in range(count):
        nodes[n].below[FALSE] = nodes[n].below[BARRED] = nodes[n].value != 1
        nodes[n].below[TRUE] = nodes[n].value != 0
    for n in range(count - 1, -1, -1):
        node = &nodes[n]
        uncued = node.chance[0] * node.below[TRUE] + (1 - node.chance[0]) * node.below[FALSE]
        if node.parent < 0:
            total *= uncued
            continue
        cued = node.chance[1] * node.below[TRUE] + (1 - node.chance[1]) * node.below[2 * node.rival]
        above = nodes[node.parent].below
        above[FALSE] *= uncued
        above[TRUE] *= cued
        above[BARRED] *= cued if node.rival else uncued
    return total
