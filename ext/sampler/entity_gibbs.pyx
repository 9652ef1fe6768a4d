# distutils: language = c++
"""Collapsed Gibbs sampling of the entities' clusters, and its sequential form."""

from libc.math cimport INFINITY, log
from libcpp.vector cimport vector

from hirmdb._ext.partition cimport Clusters, Partition
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.subsystem cimport Subsystem, prepared
from hirmdb._ext.term cimport DRAW_ANEW, KEEP, RECALL
from hirmdb._ext.vector cimport LANES, floats, kernel, padded, sum_lanes, weigh

cdef enum:
    DRAW = -1  # in place of a slot that an entity is forced into
    SPARE_LIFE = 64  # for how many entities the spare keeps its auxiliary parameters


cdef struct Evidence:  # exp(logarithm) * factor, so that a logarithm is seldom taken
    double logarithm
    double factor


cdef struct Odds:
    float top  # the score that the odds are relative to
    float total
    float sums[LANES]


cdef kernel to_odds(
    floats scores, const int* sizes, int slots, int fresh, float concentration, floats weights,
    Odds* odds,
) noexcept nogil:
    """Turn the log likelihood of each slot into its odds under the Chinese restaurant process."""
    cdef int slot, width = padded(slots)
    for slot in range(width):
        weights[slot] = concentration if slot == fresh else <float>sizes[slot]
    odds.top = weigh(scores, weights, width, odds.sums)
    odds.total = sum_lanes(odds.sums)


cdef inline int pick(const float* scores, Odds* odds, int slots, float mark) noexcept nogil:
    """The slot at which the summed odds pass the mark: first its lane, then within the lane."""
    cdef int lane = 0, slot = 0, i
    for i in range(LANES):
        if odds.sums[i] > 0:
            lane = i
            if mark < odds.sums[i]:
                break
            mark -= odds.sums[i]
    while lane < slots and mark >= 0:
        if scores[lane] > 0:
            slot = lane
            mark -= scores[lane]
        lane += LANES
    return slot


cdef int amended(Subsystem subsystem, int domain, int own, int slot) noexcept nogil:
    """Where some scores were only proposals, accept the slot or go back to the entity's own."""
    cdef double before = subsystem.amend(domain, own, KEEP) if own >= 0 else -INFINITY
    if log(subsystem.context.uniform()) < subsystem.amend(domain, slot, DRAW_ANEW) - before:
        return slot
    subsystem.amend(domain, own, RECALL)
    return own if own >= 0 else slot


cdef int step(
    Subsystem subsystem, int domain, int entity, int forced, float* weights, Evidence* evidence
) except -1 nogil:
    """Draw one entity's cluster, and multiply the evidence by its cells' probability."""
    cdef Clusters* clusters = subsystem.frame[domain]
    cdef float* scores = subsystem.scores.data()
    cdef Odds odds
    if clusters.spare < 0:
        subsystem.open(domain)
    cdef int own = subsystem.lift(domain, entity)
    # An entity that was alone reuses its own cluster as the fresh one (Neal's Algorithm 8).
    cdef int fresh = own if own >= 0 and clusters.sizes[own] == 0 else clusters.spare
    subsystem.score(domain, own, subsystem.every_slot.data(), clusters.slots)
    to_odds(scores, clusters.sizes, clusters.slots, fresh, clusters.concentration, weights, &odds)
    evidence.logarithm += odds.top
    evidence.factor *= odds.total / (clusters.placed + clusters.concentration)
    if evidence.factor < 1e-200:
        evidence.logarithm += log(evidence.factor)
        evidence.factor = 1
    cdef int slot = forced
    if forced == DRAW:
        slot = pick(scores, &odds, clusters.slots, subsystem.context.uniform() * odds.total)
    if slot != own and subsystem.amending[domain].size():
        slot = amended(subsystem, domain, own, slot)
    subsystem.place(domain, entity, own, slot)
    if slot != fresh:
        clusters.spare = fresh
    elif slot == clusters.spare:
        clusters.spare = -1
    return slot


cdef double sweep_domains(Subsystem subsystem, double admit) except? -1 nogil:
    cdef Evidence evidence = Evidence(0, 1)
    cdef vector[float] weights = subsystem.scores
    cdef int domain, entity
    subsystem.load()
    for domain in range(<int>subsystem.frame.size()):
        if subsystem.frame[domain] == NULL:
            continue
        for entity in range(subsystem.frame[domain].entities):
            if entity % SPARE_LIFE == 0:
                subsystem.context.check()
                subsystem.frame[domain].spare = -1
            if subsystem.frame[domain].of[entity] >= 0 or subsystem.context.uniform() < admit:
                step(subsystem, domain, entity, DRAW, weights.data(), &evidence)
    return evidence.logarithm + log(evidence.factor)


def sweep(subsystems, double admit=1):
    """Move every entity that has a cluster, and `admit` that share of the others.

    Returns each subsystem's leave-one-out score: the summed log probability of each entity's
    cells given all the other entities.
    """
    cdef vector[void*] pointers = prepared(subsystems, False)
    cdef vector[double] scores
    cdef void* each
    with nogil:
        for each in pointers:
            scores.push_back(sweep_domains(<Subsystem>each, admit))
    return scores


def allocate(Subsystem subsystem, *, bint replay):
    """Place all entities anew, one by one in random order, each given those before it.

    Returns the log importance weight: prior times likelihood over the probability of proposing
    these partitions. With `replay`, it is the weight of the present ones, which stay.
    """
    cdef Evidence evidence = Evidence(0, 1)
    cdef vector[float] weights = subsystem.scores
    cdef vector[int] order, domains, entities, formers
    cdef vector[vector[int]] slot_of  # (domain)(former slot)
    cdef int domain, entity, i, slot
    cdef Clusters* clusters
    cdef void* each
    subsystem.prepare(True)
    with nogil:
        slot_of.resize(subsystem.frame.size())
        for domain in range(<int>subsystem.frame.size()):
            clusters = subsystem.frame[domain]
            if clusters != NULL:
                for entity in range(clusters.entities):
                    order.push_back(order.size())
                    domains.push_back(domain)
                    entities.push_back(entity)
                    formers.push_back(clusters.of[entity])
                slot_of[domain].assign(clusters.slots, -1)
                (<Partition>subsystem.parts[domain]).clear()
        for each in subsystem.members:
            evidence.logarithm += (<Relation>each).propose(subsystem.frame.data(), replay)
            (<Relation>each).shortlist()
            (<Relation>each).adopt(subsystem.frame.data())
        subsystem.load()
        subsystem.context.shuffle(order.data(), order.size())
        for i in order:
            subsystem.context.check()
            domain, slot = domains[i], DRAW
            if replay:
                if slot_of[domain][formers[i]] < 0:
                    slot_of[domain][formers[i]] = subsystem.open(domain)
                slot = slot_of[domain][formers[i]]
            step(subsystem, domain, entities[i], slot, weights.data(), &evidence)
    return evidence.logarithm + log(evidence.factor)


def gather(Subsystem subsystem, int domain):
    """A start, and no move: put each entity without a cluster in the one that suits it best.

    All are scored against the clusters as they stand, whatever their sizes.
    """
    cdef Clusters* clusters = subsystem.frame[domain]
    cdef vector[int] best
    cdef int entity, slot
    cdef float* scores = subsystem.scores.data()
    subsystem.prepare(True)
    with nogil:
        subsystem.load()
        best.assign(clusters.of, clusters.of + clusters.entities)
        for entity in range(clusters.entities):
            if best[entity] < 0:
                subsystem.context.check()
                subsystem.lift(domain, entity)
                subsystem.score(domain, -1, subsystem.every_slot.data(), clusters.slots)
                subsystem.place(domain, entity, -1, -1)
                best[entity] = subsystem.context.below(clusters.slots)
                for slot in range(clusters.slots):
                    if scores[slot] > scores[best[entity]]:
                        best[entity] = slot
        for entity in range(clusters.entities):
            if clusters.of[entity] < 0:
                clusters.of[entity] = best[entity]
                clusters.sizes[best[entity]] += 1
        clusters.placed = clusters.entities
