# distutils: language = c++
"""Split a cluster of entities in two, or merge two, by sequential allocation (Dahl 2003).

Two anchors are drawn without regard to the clusters. The other entities of their clusters are
taken out, and put back in random order: all into one cluster, or each with one of the anchors
according to those before it. Either way the steps' probabilities multiply to an importance weight,
and the move is accepted by the ratio of the two weights.
"""

from libc.math cimport exp, fabs, log, log1p
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Clusters
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.subsystem cimport Subsystem, prepared
from hirmdb._ext.term cimport DRAW_ANEW, KEEP, RECALL


cdef int neighbour(Subsystem subsystem, Cells cells, int domain, int entity) noexcept nogil:
    """An entity of the same domain in a random one of this entity's cells, or -1."""
    cdef int argument = subsystem.context.below(cells.arity)
    if cells.domains[argument] != domain:
        return -1
    cdef int first = cells.first(domain, entity), count = cells.first(domain, entity + 1) - first
    if not count:
        return -1
    return cells.keys[argument][cells.cell(domain, first + subsystem.context.below(count))]


cdef int partner(Subsystem subsystem, int domain, int entity) noexcept nogil:
    """The second anchor. Linked entities are likelier to belong together, so try those first."""
    cdef int other, _
    cdef void* relation = subsystem.members[subsystem.context.below(subsystem.members.size())]
    for _ in range(4):
        other = neighbour(subsystem, (<Relation>relation).cells, domain, entity)
        if other >= 0 and other != entity:
            return other
    other = subsystem.context.below(subsystem.frame[domain].entities - 1)
    return other + (other >= entity)


cdef double visit(
    Subsystem subsystem,
    int domain,
    int entity,
    int position,  # in the order, where the anchors come first
    int* slots,  # of the two anchors; equal if merged
    bint forward,  # place the entity; or else take it out, and weigh its having been placed
) except? -1 nogil:
    cdef Clusters* clusters = subsystem.frame[domain]
    cdef int own = subsystem.lift(domain, entity), side
    cdef int sides = 1 if slots[0] == slots[1] else 2
    cdef double odds[2]
    cdef double weight
    subsystem.score(domain, own, slots, sides)
    for side in range(sides):
        odds[side] = subsystem.scores[slots[side]] + log(
            clusters.sizes[slots[side]] if clusters.sizes[slots[side]] else clusters.concentration
        )
    if sides == 1 or position < 2:
        side = position if sides == 2 else 0
        weight = odds[side]
    else:
        weight = max(odds[0], odds[1]) + log1p(exp(-fabs(odds[0] - odds[1])))
        side = forward and subsystem.context.uniform() < exp(odds[1] - weight)
    weight += subsystem.amend(
        domain, slots[side] if forward else own, DRAW_ANEW if forward else KEEP
    )
    subsystem.place(domain, entity, own, slots[side] if forward else -1)
    return weight


cdef void mix(Context context, int* entities, int count, int shuffled) noexcept nogil:
    """Put a random few first, in random order. The rest keep theirs, and so read memory in order.

    Any order is valid that depends on the set alone, and the first few settle the split.
    """
    cdef int i, rest = count
    if count > shuffled:
        for i in range(count - 1, -1, -1):
            if context.below(count) >= shuffled:
                rest -= 1
                entities[i], entities[rest] = entities[rest], entities[i]
    context.shuffle(entities, rest)


cdef int attempt(Subsystem subsystem, int domain, int shuffled) except -1 nogil:
    """Returns whether the partition changed."""
    cdef Clusters* clusters = subsystem.frame[domain]
    cdef vector[int] order, formers
    cdef int before[2]
    cdef int after[2]
    cdef int entity, i, own
    cdef double ratio = 0
    order.push_back(subsystem.context.below(clusters.entities))
    order.push_back(partner(subsystem, domain, order[0]))
    before[0], before[1] = clusters.of[order[0]], clusters.of[order[1]]
    if min(before[0], before[1]) < 0:
        return False
    after[0] = before[0]
    after[1] = subsystem.open(domain) if before[0] == before[1] else before[0]
    if after[1] < 0:
        return False
    for entity in range(clusters.entities):
        if clusters.of[entity] in (before[0], before[1]) and entity not in (order[0], order[1]):
            order.push_back(entity)
    mix(subsystem.context, order.data() + 2, order.size() - 2, shuffled)
    for entity in order:
        formers.push_back(clusters.of[entity])
    for i in range(<int>order.size() - 1, -1, -1):
        subsystem.context.check()
        ratio -= visit(subsystem, domain, order[i], i, before, False)
    for i in range(<int>order.size()):
        subsystem.context.check()
        ratio += visit(subsystem, domain, order[i], i, after, True)
    if log(subsystem.context.uniform()) < ratio:
        return True
    for i in range(<int>order.size()):
        if clusters.of[order[i]] != formers[i] or subsystem.amending[domain].size():
            own = subsystem.lift(domain, order[i])
            subsystem.amend(domain, formers[i], RECALL)
            subsystem.place(domain, order[i], own, formers[i])
    return False


def split_merge(subsystems, int attempts, int shuffled=4096):
    """Make so many attempts on each partition, and return how many were accepted.

    Of an attempt's entities, about `shuffled` at most come in random order.
    A subsystem with parameters that do not integrate out is left to the other moves.
    """
    subsystems = [
        subsystem for subsystem in subsystems
        if all([relation.collapsible for relation in subsystem.relations])
    ]
    cdef vector[void*] pointers = prepared(subsystems, True)
    cdef int accepted = 0, domain, _
    cdef Clusters* clusters
    cdef void* each
    with nogil:
        for each in pointers:
            (<Subsystem>each).load()
            for domain in range(<int>(<Subsystem>each).frame.size()):
                clusters = (<Subsystem>each).frame[domain]
                if clusters != NULL and clusters.entities > 1:
                    for _ in range(attempts):
                        accepted += attempt(<Subsystem>each, domain, shuffled)
    return accepted
