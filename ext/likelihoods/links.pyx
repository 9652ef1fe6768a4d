# distutils: language = c++
"""The term for a closed relation of two arguments, at the cost of an entity's links.

An entity's score in a candidate cluster has two parts. That none of its cells is a link is the same
from one entity to the next, but for the clusters that changed, and is kept in a table. Each link
then multiplies the odds by a ratio of two counts.

A side is the argument at which the entity stands, and a peer is a cluster at the other. Where both
have one domain, the block of a candidate with itself has cells of both sides, and is scored apart.
"""

from libc.math cimport log10
from libc.stdint cimport int64_t
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.link_odds cimport (
    Odds, Prior, add_links, begin, finish, log_odds, no_links, whole,
)
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term
from hirmdb._ext.vector cimport doubles, kernel

cdef enum:
    ENTRIES = 32


cdef struct Kept:
    double total
    int64_t version


cdef cppclass Side:
    int stride  # the capacity, in whole vectors
    vector[double] exposed  # (slot)
    vector[double] links  # (slot, peer)
    vector[double] blanks  # (slot, peer): the log probability of no link, at `tabulated`
    vector[double] totals  # (slot): their sum
    double tabulated  # an exposure
    vector[char] stale, stale_peers  # (slot): its row of `blanks`, and its column
    int restored  # so many slots are known not to be stale
    vector[double] saved  # `totals`, and a slot's row and column, before an entity left it
    # Between two domains: the `totals` at the latest few exposures.
    vector[double] exposures  # (entry)
    vector[Kept] kept  # (entry, slot)
    vector[int64_t] versions  # (slot): of its blocks
    int entry, oldest
    # The entity in hand.
    bint used
    double exposure
    vector[int] peers  # that it has links to
    vector[int] counts  # (peer): how many


cdef kernel scale(
    const double* exposed, double first, double second, int count, doubles firsts, doubles seconds
) noexcept nogil:
    cdef int i
    for i in range(count):
        firsts[i], seconds[i] = first * exposed[i], second * exposed[i]


cdef kernel joined(
    const double* exposed, double exposure, double peer, int count, doubles cells
) noexcept nogil:
    cdef int i
    for i in range(count):
        cells[i] = (exposed[i] + exposure) * peer


cdef kernel add_to(const double* amounts, int count, doubles totals) noexcept nogil:
    cdef int i
    for i in range(count):
        totals[i] += amounts[i]


cdef inline void add_up(const double* amounts, int count, double* total) noexcept nogil:
    """Of whole vectors."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef int start, i
    for start in range(count // 4):
        for i in range(4):
            sums[i] += amounts[4 * start + i]
    total[0] = (sums[0] + sums[2]) + (sums[1] + sums[3])


cdef void exchange(Side* side, int slot, int slots, bint back) noexcept nogil:
    """Save what an entity's leaving its slot will change, or put it `back`. One domain."""
    cdef double* saved = side.saved.data()
    cdef double* totals = side.totals.data()
    cdef double* row = side.blanks.data() + slot * side.stride
    cdef double* column = side.blanks.data() + slot
    cdef size_t stride = side.stride, i
    if back:
        for i in range(<size_t>whole(slots)):
            totals[i], row[i], column[i * stride] = saved[3 * i], saved[3 * i + 1], saved[3 * i + 2]
        side.stale[slot] = side.stale_peers[slot] = False
        side.restored = slots
        return
    for i in range(<size_t>whole(slots)):
        saved[3 * i], saved[3 * i + 1], saved[3 * i + 2] = totals[i], row[i], column[i * stride]


cdef class LinkTable(Term):
    """For a beta-Bernoulli likelihood."""

    joint = False

    cdef Relation relation
    cdef Cells cells
    cdef Prior prior
    cdef bint repeated
    cdef Side sides[2]
    cdef vector[double] loops  # (slot): the summed exposure of its cells (e, e)
    # (argument)(...): each entity's links in turn, as twice the other entity plus the side.
    cdef vector[vector[unsigned int]] ends
    cdef vector[vector[int]] starts  # (argument)(entity + 1): where its links begin
    cdef vector[double] scratch
    cdef int widest, domain
    cdef int64_t clock  # the latest version
    cdef bint sweeping, saving  # entities meet all slots; the sides' tables were saved
    cdef bint looped  # the entity in hand links to itself

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.relation, = relations
        self.cells = self.relation.cells
        self.repeated = self.cells.domains[0] == self.cells.domains[1]
        self.prior.hyper = self.relation.likelihood.hyper

    cdef int list_ends(self, int argument) except -1 nogil:
        cdef int domain = self.cells.domains[argument], entity, at, cell, side
        cdef vector[unsigned int]* ends = &self.ends[argument]
        cdef const double* values = self.relation.values
        ends.clear()
        ends.reserve(self.cells.first(domain, self.frame[domain].entities))
        self.starts[argument].assign(1, 0)
        for entity in range(self.frame[domain].entities):
            for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
                cell = self.cells.cell(domain, at)
                if values == NULL or values[cell]:
                    side = argument or self.cells.keys[0][cell] != entity
                    ends.push_back(2 * <unsigned int>self.cells.keys[1 - side][cell] + side)
            self.starts[argument].push_back(ends.size())
        return 0

    cdef int load(self) except -1 nogil:
        cdef int strides[2]
        cdef int argument, entity, row, column
        cdef Side* side
        cdef double links
        if self.ends.empty() or self.relation.varying:
            self.ends.resize(2 - self.repeated)
            self.starts.resize(2 - self.repeated)
            for argument in range(2 - self.repeated):
                self.list_ends(argument)
        for argument in range(2):
            strides[argument] = whole(self.frame[self.cells.domains[argument]].capacity)
        self.domain, self.sweeping, self.prior.most = -1, False, 16
        if not self.prior.poisson:
            links = <double>self.frame[self.cells.domains[0]].entities * (
                self.frame[self.cells.domains[1]].entities
            )
            links += self.prior.hyper[0] + self.prior.hyper[1]
            self.prior.most = <int>(290 / log10(1e9 + links))
        for argument in range(2):
            side = &self.sides[argument]
            side.saved.resize(3 * strides[argument])
            side.versions.assign(strides[argument], 0)
            side.stride, side.tabulated, side.restored = strides[argument], -1, 0
            side.exposed.assign(side.stride, 0)
            self.cells.expose(self.frame, argument, side.exposed)
            side.links.assign(strides[0] * strides[1], 0)
            side.blanks.assign(strides[0] * strides[1], 0)
            side.totals.assign(side.stride, 0)
            side.stale.resize(side.stride)
            side.stale_peers.resize(side.stride)
            side.peers.clear()
            side.peers.reserve(strides[1 - argument])
            side.counts.assign(strides[1 - argument], 0)
        self.cells.tally(
            self.frame, strides, self.relation.likelihood, self.relation.values, self.context.stats
        )
        for row in range(strides[0]):
            for column in range(strides[1]):
                links = self.context.stats[2 * (row * strides[1] + column) + 1]
                self.count(0, row, column, links)
        self.loops.assign(strides[0], 0)
        for entity in range(self.frame[self.cells.domains[0]].entities * self.repeated):
            row = self.frame[self.cells.domains[0]].of[entity]
            if row >= 0:
                self.loops[row] += self.cells.exposure[0][entity] * self.cells.exposure[1][entity]
        self.widest = max(strides[0], strides[1])
        self.scratch.resize(7 * self.widest)
        return 0

    cdef inline void count(self, int at, int slot, int peer, double links) noexcept nogil:
        cdef Side* side = &self.sides[at]
        cdef Side* other = &self.sides[1 - at]
        side.links[slot * other.stride + peer] += links
        other.links[peer * side.stride + slot] += links
        if self.cells.symmetric and slot != peer:
            side.links[peer * other.stride + slot] += links
            other.links[slot * side.stride + peer] += links

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef const unsigned int* ends = self.ends[domain != self.cells.domains[0]].data()
        cdef const int* starts = self.starts[domain != self.cells.domains[0]].data()
        cdef const int* of = self.frame[self.cells.domains[domain == self.cells.domains[0]]].of
        cdef int at, peer, other
        cdef Side* side
        for at in range(2):
            side = &self.sides[at]
            if domain != self.domain:
                side.tabulated, side.oldest = -1, 0
                side.exposures.clear()
            side.used = self.cells.domains[at] == domain
            side.exposure = self.cells.exposure[at][entity] if side.used else 0
            for peer in side.peers:
                side.counts[peer] = 0
            side.peers.clear()
        self.domain, self.looped = domain, False
        for at in range(starts[entity], starts[entity + 1]):
            other = ends[at] >> 1
            peer = of[other]
            if peer >= 0:
                side = &self.sides[0 if self.cells.symmetric else ends[at] & 1]
                if not side.counts[peer]:
                    side.peers.push_back(peer)
                side.counts[peer] += 1
            elif self.repeated and other == entity:
                self.looped = True
        self.saving = self.repeated and self.sweeping and own >= 0
        for at in range((2 - self.cells.symmetric) * self.saving):
            if self.sides[at].exposure:
                side = &self.sides[at]
                if side.restored < self.frame[domain].slots or side.tabulated != side.exposure:
                    self.refresh(at, NULL, self.frame[domain].slots)
                exchange(side, own, self.frame[domain].slots, False)
        self.shift(own, -1)
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        cdef int64_t* versions = self.sides[self.domain != self.cells.domains[0]].versions.data()
        cdef int at
        self.shift(slot, 1)
        for at in range((2 - self.cells.symmetric) * (self.saving and slot == own)):
            if self.sides[at].exposure:
                exchange(&self.sides[at], own, self.frame[self.domain].slots, True)
        if slot != own:
            self.clock += 1
            if own >= 0:
                versions[own] = self.clock
            if slot >= 0:
                versions[slot] = self.clock

    cdef void shift(self, int slot, double sign) noexcept nogil:
        cdef int at, peer
        cdef Side* side
        if slot < 0:
            return
        for at in range(2):
            side = &self.sides[at]
            if side.used:
                side.exposed[slot] += sign * side.exposure
                side.stale[slot], side.stale_peers[slot], side.restored = True, self.repeated, 0
                for peer in side.peers:
                    self.count(at, slot, peer, sign * side.counts[peer])
        if self.repeated:
            self.loops[slot] += sign * self.sides[0].exposure * self.sides[1].exposure
            self.count(0, slot, slot, sign * self.looped)

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef int at, i
        for at in range(2 - self.cells.symmetric):
            if self.sides[at].exposure and self.saving:  # only the entity's own slot is stale
                self.refresh_peer(&self.sides[at], &self.sides[1 - at], own)
                self.refresh_slot(
                    &self.sides[at], &self.sides[1 - at], own, whole(self.frame[self.domain].slots)
                )
            elif self.sides[at].exposure and self.repeated:
                self.refresh(at, slots, count)
            elif self.sides[at].exposure:
                self.recall(at, own, slots, count)
        self.sweeping = count == self.frame[self.domain].slots
        if self.sweeping:
            self.score_range(0, whole(count), out)
        else:
            for i in range(count):
                self.score_range(slots[i], 1, out)
        return 0

    cdef int recall(self, int at, int own, const int* slots, int count) except -1 nogil:
        """As `refresh`, between two domains. A slot's total then depends on its own blocks alone,
        and is good again once the entity in hand has returned to it."""
        cdef Side* side = &self.sides[at]
        cdef int peers = whole(self.frame[self.cells.domains[1 - at]].slots), slot, i
        if side.tabulated != side.exposure:
            side.tabulated, side.entry = side.exposure, 0
            while side.entry < <int>side.exposures.size() and (
                side.exposures[side.entry] != side.exposure
            ):
                side.entry += 1
            if side.entry == <int>side.exposures.size():
                side.entry, side.oldest = side.oldest, (side.oldest + 1) % ENTRIES
                side.exposures.resize(max(<int>side.exposures.size(), side.entry + 1))
                side.exposures[side.entry] = side.exposure
                side.kept.resize(side.exposures.size() * side.stride)
                for slot in range(side.stride):
                    side.kept[side.entry * side.stride + slot].version = -1
        cdef Kept* kept = &side.kept[side.entry * side.stride]
        for i in range(count):
            slot = slots[i]
            if slot != own and kept[slot].version == side.versions[slot]:
                side.totals[slot] = kept[slot].total
                continue
            self.refresh_slot(side, &self.sides[1 - at], slot, peers)
            if slot != own:
                kept[slot] = Kept(side.totals[slot], side.versions[slot])
        return 0

    cdef void refresh(self, int at, const int* slots, int count) noexcept nogil:
        """Bring the side's totals up to date for these slots, or for so many from the first."""
        cdef Side* side = &self.sides[at]
        cdef int peers = whole(self.frame[self.domain].slots), slot, i
        if side.tabulated != side.exposure:
            side.tabulated = side.exposure
            side.stale.assign(side.stride, True)
            side.stale_peers.assign(side.stride, False)
        for slot in range(self.frame[self.domain].slots):
            if side.stale_peers[slot]:
                self.refresh_peer(side, &self.sides[1 - at], slot)
        for i in range(count):
            slot = i if slots == NULL else slots[i]
            if side.stale[slot]:
                self.refresh_slot(side, &self.sides[1 - at], slot, peers)

    cdef void refresh_slot(self, Side* side, Side* other, int slot, int peers) noexcept nogil:
        cdef double* cells = self.scratch.data()
        cdef double* added = cells + self.widest
        cdef double* blanks = &side.blanks[slot * other.stride]
        cdef double total
        scale(other.exposed.data(), side.exposed[slot], side.exposure, peers, cells, added)
        no_links(self.prior, cells, &side.links[slot * other.stride], added, peers, blanks)
        if self.repeated:
            blanks[slot] = 0
        add_up(blanks, peers, &total)
        side.totals[slot], side.stale[slot] = total, False

    cdef void refresh_peer(self, Side* side, Side* other, int peer) noexcept nogil:
        cdef double* cells = self.scratch.data()
        cdef double* added = cells + self.widest
        cdef double* fresh = added + self.widest
        cdef double more = side.exposure * other.exposed[peer]
        cdef int slot, slots = whole(self.frame[self.domain].slots)
        scale(side.exposed.data(), other.exposed[peer], 0, slots, cells, added)
        for slot in range(slots):
            added[slot] = more
        no_links(self.prior, cells, &other.links[peer * side.stride], added, slots, fresh)
        fresh[peer] = 0
        cdef double* totals = side.totals.data()
        cdef double* blanks = side.blanks.data() + peer
        cdef size_t stride = other.stride
        for slot in range(slots):
            totals[slot] += fresh[slot] - blanks[slot * stride]
            blanks[slot * stride] = fresh[slot]
        side.stale_peers[peer] = False

    cdef void score_range(self, int first, int count, float* out) noexcept nogil:
        cdef double* cells = self.scratch.data()
        cdef Odds odds
        cdef Side* side
        cdef Side* other
        cdef int at, peer, i
        begin(&odds, cells + 4 * self.widest, count)
        if self.repeated:
            self.score_diagonal(first, count, odds.logs)
        for at in range(2 - self.cells.symmetric):
            side, other = &self.sides[at], &self.sides[1 - at]
            if side.exposure:
                add_to(&side.totals[first], count, odds.logs)
            for peer in side.peers:
                joined(&side.exposed[first], side.exposure, other.exposed[peer], count, cells)
                add_links(
                    self.prior, cells, &other.links[peer * side.stride + first], side.counts[peer],
                    peer - first if self.repeated else -1, &odds,
                )
        finish(&odds)
        for i in range(min(count, self.frame[self.domain].slots - first)):
            out[first + i] += odds.logs[i]

    cdef void score_diagonal(self, int first, int count, double* out) noexcept nogil:
        cdef double* cells = self.scratch.data()
        cdef double* added = cells + self.widest
        cdef double* links = added + self.widest
        cdef Side* rows = &self.sides[0]
        cdef Side* columns = &self.sides[1]
        cdef double share = 0.5 if self.cells.symmetric else 1
        cdef double loop = self.cells.diagonal - share  # what (e, e) adds beyond its share
        cdef int i, slot, found
        for i in range(count):
            slot = first + i
            cells[i] = share * rows.exposed[slot] * columns.exposed[slot] + loop * self.loops[slot]
            added[i] = self.cells.diagonal * rows.exposure * columns.exposure + share * (
                rows.exposure * columns.exposed[slot] + columns.exposure * rows.exposed[slot]
            )
            links[i] = rows.links[slot * rows.stride + slot]
        no_links(self.prior, cells, links, added, count, out)
        for i in range(count):
            found = rows.counts[first + i] + columns.counts[first + i] + self.looped
            if found:
                out[i] += log_odds(self.prior, cells[i] + added[i], links[i], found)


cdef class ReferenceTable(LinkTable):
    """For a gamma-Poisson likelihood."""

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.prior.poisson = True
