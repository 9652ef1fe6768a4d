# distutils: language = c++
"""Some relations and their partitions: one infinite relational model, and its moves' steps."""

from libc.string cimport memset

from hirmdb._ext.partition cimport Partition
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport padded


cdef class Subsystem:
    def __init__(self, Context context, relations, partitions):
        """A domain without a partition gets one from the prior."""
        cdef Relation relation
        cdef int slot
        self.context = context
        self.partitions = {}
        self.built = {}
        self.parts.resize(context.entities.size())
        self.frame.resize(context.entities.size())
        self.terms_of.resize(context.entities.size())
        self.amending.resize(context.entities.size())
        for slot in range(padded(max(context.limits))):
            self.every_slot.push_back(slot)
        self.scores.resize(self.every_slot.size())
        for partition in partitions:
            self._hold(partition)
        self.relations = []
        self.set_relations(relations)
        for relation in relations:
            if relation.loaded:
                relation.propose(self.frame.data(), True)
                relation.shortlist()
                relation.adopt(self.frame.data())

    def _hold(self, Partition partition):
        self.partitions[partition.domain] = partition
        self.parts[partition.domain] = <void*>partition
        self.frame[partition.domain] = &partition.state

    def set_relations(self, relations):
        """Take these relations, and forget the partitions and factors that none of them uses."""
        cdef Relation relation
        cdef Partition partition
        if relations != self.relations:
            self.mode, self.movers = -1, None
        self.relations = list(relations)
        self.members.clear()
        used, loaded = set(), set()
        for relation in relations:
            self.members.push_back(<void*>relation)
            self.cover(relation)
            used.update(relation.domains)
            if relation.loaded:
                loaded.update(relation.domains)
        for partition in list(self.partitions.values()):
            if partition.domain not in loaded:
                partition.drop_factors()
            if partition.domain not in used:
                self.parts[partition.domain] = self.frame[partition.domain] = NULL
                del self.partitions[partition.domain]

    def weigh(self, relations, *, bint current):
        """The relations' log probability here, as `Relation.weigh` has it; they take it on."""
        cdef Relation relation
        cdef double total = 0
        for relation in relations:
            with nogil:
                self.cover(relation)
                total += relation.weigh(self.frame.data(), current)
                relation.shortlist()
                relation.adopt(self.frame.data())
        return total

    cdef int cover(self, Relation relation) except -1 nogil:
        """Draw from the prior whatever the relation needs and this subsystem lacks."""
        cdef int argument, domain
        for argument in range(relation.cells.arity):
            domain = relation.cells.domains[argument]
            if self.parts[domain] == NULL:
                with gil:
                    self._hold(Partition(self.context, domain))
                (<Partition>self.parts[domain]).draw()
            if relation.loaded:
                (<Partition>self.parts[domain]).need_factors()
        return 0

    cdef int prepare(self, bint collapsed) except -1:
        """Choose the terms, building only those that are new."""
        cdef Relation relation
        cdef Term term
        if self.mode == collapsed:
            return 0
        wanted = {}
        for relation in self.relations:
            for kind in dict.fromkeys(relation.terms):
                owner = relation.domains if kind.joint else relation.number
                chosen = kind is relation.terms[collapsed]
                wanted.setdefault((kind, owner), (chosen, []))[1].append(relation)
        built, self.built, self.active = self.built, {}, []
        self.terms.clear()
        for domain in range(self.terms_of.size()):
            self.terms_of[domain].clear()
            self.amending[domain].clear()
        for (kind, _), (chosen, relations) in wanted.items():
            key = kind, *relations
            term = self.built[key] = built.get(key) or kind(self.context, relations)
            if chosen:
                term.frame = self.frame.data()
                self.active.append(term)
                self.terms.push_back(<void*>term)
                for domain in sorted(set(relations[0].domains)):
                    self.terms_of[domain].push_back(<void*>term)
                    if term.amends:
                        self.amending[domain].push_back(<void*>term)
        self.mode = collapsed
        return 0

    cdef int load(self) except -1 nogil:
        """Bring the terms in line with the partitions and hyperparameters, before any move."""
        cdef size_t domain
        cdef void* term
        cdef Clusters* clusters
        for domain in range(self.frame.size()):
            clusters = self.frame[domain]
            if clusters != NULL:
                (<Partition>self.parts[domain]).compact()
                clusters.capacity = min(clusters.slots * 9 // 8 + 3, clusters.limit)
        self.load_terms()
        for term in self.terms:
            (<Term>term).begin()
        return 0

    cdef int load_terms(self) except -1 nogil:
        cdef void* term
        for term in self.terms:
            self.context.check()
            (<Term>term).load()
        return 0

    cdef int open(self, int domain) except -2 nogil:
        """Make an empty slot the spare, with new auxiliary parameters; -1 if there can be none."""
        cdef Clusters* clusters = self.frame[domain]
        cdef int slot = 0
        cdef void* term
        while slot < clusters.slots and clusters.sizes[slot]:
            slot += 1
        clusters.spare = slot if slot < clusters.limit else -1
        if clusters.spare < 0:
            return -1
        if slot == clusters.capacity:
            clusters.capacity = min(slot * 3 // 2 + 2, clusters.limit)
            self.load_terms()
        clusters.slots = max(clusters.slots, slot + 1)
        clusters.tags[slot] = self.context.bits()
        for term in self.terms_of[domain]:
            (<Term>term).open(domain, slot)
        return slot

    cdef int lift(self, int domain, int entity) except -2 nogil:
        """Take an entity in hand. Returns the slot that it had."""
        cdef Clusters* clusters = self.frame[domain]
        cdef int own = clusters.of[entity]
        cdef void* term
        if own >= 0:
            clusters.of[entity] = -1
            clusters.sizes[own] -= 1
            clusters.placed -= 1
        for term in self.terms_of[domain]:
            (<Term>term).lift(domain, entity, own)
        return own

    cdef int score(self, int domain, int own, const int* slots, int count) except -1 nogil:
        cdef void* term
        memset(self.scores.data(), 0, padded(self.frame[domain].slots) * sizeof(float))
        for term in self.terms_of[domain]:
            (<Term>term).score(own, slots, count, self.scores.data())
        return 0

    cdef double amend(self, int domain, int slot, int how) noexcept nogil:
        cdef double total = 0
        cdef void* term
        for term in self.amending[domain]:
            total += (<Term>term).amend(slot, how)
        return total

    cdef void place(self, int domain, int entity, int own, int slot) noexcept nogil:
        cdef Clusters* clusters = self.frame[domain]
        cdef void* term
        if slot >= 0:
            clusters.of[entity] = slot
            clusters.sizes[slot] += 1
            clusters.placed += 1
        for term in self.terms_of[domain]:
            (<Term>term).place(entity, own, slot)

    cdef double update(self) except? -1 nogil:
        """Move every concentration, parameter and hyperparameter. Returns the log score after."""
        cdef double total = 0
        cdef void* each
        for each in self.parts:
            if each != NULL:
                (<Partition>each).compact()
                total += (<Partition>each).update()
        for each in self.members:
            self.context.check()
            total += (<Relation>each).update(self.frame.data())
        return total


cdef vector[void*] prepared(subsystems, bint collapsed) except *:
    """The subsystems with their terms chosen, for a loop without the GIL."""
    cdef vector[void*] pointers
    cdef Subsystem subsystem
    for subsystem in subsystems:
        subsystem.prepare(collapsed)
        pointers.push_back(<void*>subsystem)
    return pointers


def update(subsystems):
    """Move the parameters and hyperparameters. Returns the subsystems' summed log score."""
    cdef vector[void*] pointers
    cdef void* each
    cdef double total = 0
    for subsystem in subsystems:
        pointers.push_back(<void*><Subsystem?>subsystem)
    with nogil:
        for each in pointers:
            total += (<Subsystem>each).update()
    return total
