# distutils: language = c++
"""The term for one relation of any arity and any conjugate likelihood.

An entity's cells are grouped by the clusters of their other entities. For a candidate cluster
each group lands in one block, and the score is the sum of the blocks' gains. Where a domain is
used twice, several groups may land in one block; they are then scored together.

In a closed relation most groups hold no link, and are the same for every entity. Their gains are
kept from one entity to the next, so that a move costs the entity's links plus the clusters.
"""

from libc.stdint cimport int64_t
from libcpp.algorithm cimport sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

from hirmdb._ext.cells cimport MOST_ARGUMENTS, Cells
from hirmdb._ext.context cimport Context
from hirmdb._ext.likelihood cimport Likelihood, Stats
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.term cimport Term

cdef enum:
    SELF = -1  # in place of a slot, at an argument where the entity itself stands


cdef struct Group:
    int64_t key  # its place in `found`
    int64_t offset  # for candidate k it lands in block offset + k * stride
    int64_t stride
    int selves  # at how many arguments the entity stands


cdef struct Link:  # one of an entity's cells in a relation of two arguments
    unsigned int other  # twice the other entity, plus the argument at which that one stands
    float value


cdef class Blocks(Term):
    joint = False

    cdef Relation relation
    cdef Cells cells
    cdef Likelihood likelihood
    cdef int width, arity
    cdef bint paired  # it has two arguments and lists all its cells
    cdef bint tripled  # it has three, and a count and a sum are its statistics
    cdef int extents[MOST_ARGUMENTS]
    cdef int64_t strides[MOST_ARGUMENTS]
    cdef int64_t key_strides[MOST_ARGUMENTS]
    cdef vector[double] stats  # (block, statistic)
    cdef vector[vector[double]] exposed  # (argument)(slot): summed exposure, if closed
    # (argument)(...): if paired, the cells in the order in which entities visit them.
    cdef vector[vector[Link]] links

    # The entity in hand.
    cdef int domain
    cdef bint repeated  # its domain is at several arguments
    cdef vector[Group] groups
    cdef vector[int] tuples  # (group, argument): a slot, or SELF
    cdef vector[double] added  # (group, statistic)
    cdef vector[int] found  # (key): the group, or -1

    cdef vector[double] gain  # (group, candidate)
    cdef vector[double] blank  # (group): its cells, if its row of `gain` is for no links; else -1
    cdef vector[char] changed  # (slot): its blocks have changed since `gain` was filled
    cdef int64_t layout  # what the rows and columns of `gain` stand for; -1 if nothing

    # Gains that are wanted from the likelihood, and where in `gain` each goes.
    cdef vector[Stats] ask_blocks, ask_added
    cdef vector[int] ask_places
    cdef vector[double] answers, merged, totals
    cdef vector[int] candidate_of  # (slot): its place among the candidates, or -1
    cdef vector[pair[int64_t, int]] meetings

    def __init__(self, Context context, list relations):
        super().__init__(context, relations)
        self.relation, = relations
        self.cells = self.relation.cells
        self.likelihood = self.relation.likelihood
        self.width = self.likelihood.width
        self.arity = self.cells.arity
        self.paired = self.arity == 2 and not self.cells.closed
        self.tripled = self.arity == 3 and self.likelihood.summed and not self.cells.closed
        self.exposed.resize(self.arity)

    cdef int list_links(self, int argument) except -1 nogil:
        cdef int domain = self.cells.domains[argument], entity, at, cell
        cdef unsigned int side
        cdef vector[Link]* links = &self.links[argument]
        links.clear()
        links.reserve(self.cells.first(domain, self.frame[domain].entities))
        for entity in range(self.frame[domain].entities):
            for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
                cell = self.cells.cell(domain, at)
                side = self.cells.domains[0] == domain and self.cells.keys[0][cell] == entity
                links.push_back(Link(
                    2 * <unsigned int>self.cells.keys[side][cell] + side, self.relation.values[cell]
                ))
        return 0

    cdef int load(self) except -1 nogil:
        cdef int keyed[MOST_ARGUMENTS]
        cdef int argument, widest = 0
        cdef double most = 1
        for argument in range(self.arity):
            self.extents[argument] = self.frame[self.cells.domains[argument]].capacity
            keyed[argument] = self.extents[argument] + 1
            widest = max(widest, self.extents[argument])
            most *= self.frame[self.cells.domains[argument]].entities
            if self.cells.closed:
                self.exposed[argument].assign(self.extents[argument], 0)
                self.cells.expose(self.frame, argument, self.exposed[argument])
        if self.paired and (self.links.empty() or self.relation.varying):
            self.links.resize(1 + (self.cells.domains[0] != self.cells.domains[1]))
            for argument in range(<int>self.links.size()):
                self.list_links(argument)
        self.cells.lay_out(self.extents, self.strides)
        self.found.assign(self.cells.lay_out(keyed, self.key_strides), -1)
        self.groups.clear()
        self.cells.tally(
            self.frame, self.extents, self.likelihood, self.relation.values, self.stats
        )
        self.likelihood.prepare(most if self.cells.closed else self.cells.count)
        self.changed.assign(widest, 0)
        self.candidate_of.assign(widest, -1)
        self.layout = -1
        return 0

    cdef int lift(self, int domain, int entity, int own) except -1 nogil:
        cdef int argument, uses = 0
        cdef size_t group
        if domain != self.domain:
            self.layout = -1
        self.domain = domain
        for argument in range(self.arity):
            uses += self.cells.domains[argument] == domain
        self.repeated = uses > 1
        for group in range(self.groups.size()):
            self.found[self.groups[group].key] = -1
        self.groups.clear()
        self.tuples.clear()
        self.added.clear()
        if self.cells.closed:
            self.expose(entity, own, -1)
            self.group_unlisted(entity)
        if self.paired:
            self.group_links(entity)
        elif self.tripled and self.settled():
            self.group_triples(entity)
        else:
            self.group_listed(entity)
        self.shift(own, -1)
        return 0

    cdef void place(self, int entity, int own, int slot) noexcept nogil:
        self.shift(slot, 1)
        if self.cells.closed:
            self.expose(entity, slot, 1)

    cdef void expose(self, int entity, int slot, double sign) noexcept nogil:
        cdef int argument
        if slot >= 0:
            for argument in range(self.arity):
                if self.cells.domains[argument] == self.domain:
                    self.exposed[argument][slot] += sign * self.cells.exposure[argument][entity]

    cdef void shift(self, int slot, double sign) noexcept nogil:
        """Add the groups to the blocks that they land in for this slot, or take them out."""
        cdef size_t group
        cdef double* block
        cdef int j
        if slot < 0:
            return
        self.changed[slot] = True
        for group in range(self.groups.size()):
            block = &self.stats[self.block(group, slot) * self.width]
            for j in range(self.width):
                block[j] += sign * self.added[group * self.width + j]

    cdef inline int64_t block(self, size_t group, int slot) noexcept nogil:
        cdef int64_t other = self.groups[group].offset
        if self.cells.symmetric and self.groups[group].selves == 1 and other < slot:
            return other * self.strides[0] + slot
        return other + slot * self.groups[group].stride

    cdef double* group(self, int* slots) except NULL nogil:
        """The statistics of the group with these slots, which is begun if it is new."""
        cdef Group new = Group(0, 0, 0, 0)
        cdef int argument, _
        if self.cells.symmetric and slots[0] != SELF:
            slots[0], slots[1] = slots[1], slots[0]
        for argument in range(self.arity):
            new.key += (slots[argument] + 1) * self.key_strides[argument]
        if self.found[new.key] < 0:
            self.found[new.key] = self.groups.size()
            for argument in range(self.arity):
                self.tuples.push_back(slots[argument])
                if slots[argument] == SELF:
                    new.stride += self.strides[argument]
                    new.selves += 1
                else:
                    new.offset += slots[argument] * self.strides[argument]
            self.groups.push_back(new)
            for _ in range(self.width):
                self.added.push_back(0)
        return &self.added[<size_t>self.found[new.key] * self.width]

    cdef int group_links(self, int entity) except -1 nogil:
        """As `group_listed`, reading memory in order."""
        cdef int domain = self.domain, at, side, other, slot, group
        cdef const Link* links = self.links[domain != self.cells.domains[0]].data()
        cdef const int* found = self.found.data()
        cdef const int* of[2]
        cdef int slots[2]
        cdef double* stats
        of[0], of[1] = self.frame[self.cells.domains[0]].of, self.frame[self.cells.domains[1]].of
        for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
            side, other = links[at].other & 1, links[at].other >> 1
            slot = of[side][other]
            if slot < 0 and not (other == entity and self.repeated):
                continue
            group = found[(slot + 1) * self.key_strides[side | self.cells.symmetric]]
            if group >= 0:
                stats = self.added.data() + <size_t>group * self.width
            else:
                slots[side], slots[1 - side] = slot, SELF
                stats = self.group(slots)
            self.likelihood.add(stats, links[at].value)
        return 0

    cdef inline bint settled(self) noexcept nogil:
        """Whether the entity in hand is the only one without a cluster."""
        cdef int argument, domain
        for argument in range(self.arity):
            domain = self.cells.domains[argument]
            if self.frame[domain].placed + (domain == self.domain) < self.frame[domain].entities:
                return False
        return True

    cdef int group_triples(self, int entity) except -1 nogil:
        """As `group_listed`. The entity's own slot is -1, and so stands for SELF."""
        cdef const int* ids = self.cells.ids[self.domain]
        cdef const int* of[3]
        cdef int slots[3]
        cdef int at, cell, group, first, second, third
        for at in range(3):
            of[at] = self.frame[self.cells.domains[at]].of
        cdef const int** keys = self.cells.keys
        cdef const double* values = self.relation.values
        cdef int64_t outer = self.key_strides[0], inner = self.key_strides[1]
        cdef const int* found = self.found.data() + (outer + inner + 1)
        cdef double* added = self.added.data()
        cdef int end = self.cells.first(self.domain, entity + 1)
        for at in range(self.cells.first(self.domain, entity), end):
            cell = at if ids == NULL else ids[at]
            first, second = of[0][keys[0][cell]], of[1][keys[1][cell]]
            third = of[2][keys[2][cell]]
            group = found[first * outer + second * inner + third]
            if group < 0:
                slots[0], slots[1], slots[2], group = first, second, third, self.groups.size()
                self.group(slots)
                added = self.added.data()
            added[2 * group] += 1
            added[2 * group + 1] += values[cell]
        return 0

    cdef int group_listed(self, int entity) except -1 nogil:
        cdef int slots[MOST_ARGUMENTS]
        cdef int selves[MOST_ARGUMENTS]  # the entity at the arguments of its domain, else -1
        cdef const int* of[MOST_ARGUMENTS]
        cdef int at, cell, argument, other, arity = self.arity, domain = self.domain
        cdef int64_t key
        cdef double* stats
        for argument in range(arity):
            of[argument] = self.frame[self.cells.domains[argument]].of
            selves[argument] = entity if self.cells.domains[argument] == domain else -1
        for at in range(self.cells.first(domain, entity), self.cells.first(domain, entity + 1)):
            cell, key = self.cells.cell(domain, at), 0
            for argument in range(arity):
                other = self.cells.keys[argument][cell]
                if other == selves[argument]:
                    slots[argument] = SELF
                    continue
                slots[argument] = of[argument][other]
                if slots[argument] < 0:
                    break
                key += (slots[argument] + 1) * self.key_strides[argument]
            else:
                if self.found[key] >= 0:
                    stats = self.added.data() + <size_t>self.found[key] * self.width
                else:
                    stats = self.group(slots)
                if self.cells.closed:
                    stats[1] += 1
                else:
                    self.likelihood.add(stats, self.relation.values[cell])
        return 0

    cdef int group_unlisted(self, int entity) except -1 nogil:
        """Begin every possible group of a closed relation, in a fixed order, with its cells."""
        cdef int slots[MOST_ARGUMENTS]
        cdef int firsts[MOST_ARGUMENTS]
        cdef int argument, selves
        cdef double cells
        cdef bint wanted
        for argument in range(self.arity):
            firsts[argument] = SELF if self.cells.domains[argument] == self.domain else 0
            slots[argument] = firsts[argument]
            if firsts[argument] == self.frame[self.cells.domains[argument]].slots:
                return 0
        while True:
            cells, selves = 1, 0
            for argument in range(self.arity):
                if slots[argument] == SELF:
                    cells *= self.cells.exposure[argument][entity]
                    selves += 1
                else:
                    cells *= self.exposed[argument][slots[argument]]
            wanted = selves == 1 or (selves > 1 and self.cells.diagonal)
            if wanted and not (self.cells.symmetric and slots[0] != SELF):
                self.group(slots)[0] = cells
            if not self.advance(slots, firsts, selves):
                return 0

    cdef inline bint advance(self, int* slots, const int* firsts, int selves) noexcept nogil:
        """Step to the next tuple of slots, past most of those without the entity."""
        cdef int argument, last = self.arity - 1
        if selves == 0:
            # No tuple has the entity until an argument of its domain comes round again.
            while firsts[last] != SELF:
                slots[last] = 0
                last -= 1
            slots[last] = self.frame[self.domain].slots
        for argument in range(last, -1, -1):
            slots[argument] += 1
            if slots[argument] < self.frame[self.cells.domains[argument]].slots:
                return True
            slots[argument] = firsts[argument]
        return False

    cdef int score(self, int own, const int* slots, int count, float* out) except -1 nogil:
        cdef size_t group, groups = self.groups.size()
        cdef int i
        if not groups:
            return 0
        self.fill(slots, count)
        self.totals.assign(count, 0)
        cdef double* totals = self.totals.data()
        cdef const double* gain = self.gain.data()
        for group in range(groups):
            for i in range(count):
                totals[i] += gain[group * count + i]
        if self.repeated:
            self.join_meetings(slots, count)
        for i in range(count):
            out[slots[i]] += totals[i]
        return 0

    cdef int fill(self, const int* slots, int count) except -1 nogil:
        """Bring `gain` up to date for the groups in hand, each taken alone."""
        cdef size_t group, groups = self.groups.size(), size = groups * count
        cdef bint whole = self.cells.closed and count == self.frame[self.domain].slots
        cdef int i, asked = 0
        cdef bint kept
        cdef Stats added
        for i in range(count):
            whole = whole and slots[i] == i
        if not whole or self.layout != <int64_t>size:
            self.blank.assign(groups, -1)
        self.layout = <int64_t>size if whole else -1
        self.reserve(size)
        cdef Stats* ask_blocks = self.ask_blocks.data()
        cdef Stats* ask_added = self.ask_added.data()
        cdef Stats stats = self.stats.data()
        cdef int width = self.width
        if not (whole or self.cells.symmetric):
            return self.fill_all(slots, count)
        for group in range(groups):
            added = &self.added[group * width]
            kept = added[1] == 0 and self.blank[group] == added[0] and not self.touched(group)
            self.blank[group] = added[0] if added[1] == 0 else -1
            for i in range(count):
                if not kept or self.changed[i]:
                    ask_blocks[asked] = stats + self.block(group, slots[i]) * width
                    ask_added[asked] = added
                    self.ask_places[asked] = group * count + i
                    asked += 1
        if <size_t>asked == size:
            self.likelihood.gains(ask_blocks, ask_added, asked, self.gain.data())
        else:
            self.likelihood.gains(ask_blocks, ask_added, asked, self.answers.data())
            for i in range(asked):
                self.gain[self.ask_places[i]] = self.answers[i]
        for i in range(count):
            self.changed[i] = False
        return 0

    cdef int fill_all(self, const int* slots, int count) except -1 nogil:
        cdef Stats* ask_blocks = self.ask_blocks.data()
        cdef Stats* ask_added = self.ask_added.data()
        cdef Stats first, added
        cdef int64_t stride
        cdef size_t group, asked = 0
        cdef int i
        for group in range(self.groups.size()):
            first = self.stats.data() + self.groups[group].offset * self.width
            added, stride = &self.added[group * self.width], self.groups[group].stride * self.width
            for i in range(count):
                ask_blocks[asked + i], ask_added[asked + i] = first + slots[i] * stride, added
            asked += count
        return self.likelihood.gains(ask_blocks, ask_added, asked, self.gain.data())

    cdef int reserve(self, size_t size) except -1 nogil:
        if self.gain.size() < size:
            self.gain.resize(size)
            self.answers.resize(size)
            self.ask_blocks.resize(size)
            self.ask_added.resize(size)
            self.ask_places.resize(size)
        return 0

    cdef inline int peer(self, size_t group, int argument) noexcept nogil:
        """The group's slot at an argument of the entity's own domain, or -1."""
        if self.cells.domains[argument] != self.domain:
            return -1
        return self.tuples[group * self.arity + argument]

    cdef inline bint touched(self, size_t group) noexcept nogil:
        cdef int argument
        if self.repeated:
            for argument in range(self.arity):
                if self.peer(group, argument) >= 0 and self.changed[self.peer(group, argument)]:
                    return True
        return False

    cdef int find_meetings(self, const int* slots, int count) except -1 nogil:
        """List (candidate and block, group) wherever the block has the candidate twice."""
        cdef int64_t blocks = self.stats.size()
        cdef int group, argument, i, slot
        self.meetings.clear()
        for i in range(count):
            self.candidate_of[slots[i]] = i
        for group in range(<int>self.groups.size()):
            if self.groups[group].selves > 1:
                for i in range(count):
                    self.meetings.push_back(
                        pair[int64_t, int](i * blocks + self.block(group, slots[i]), group)
                    )
                continue
            for argument in range(self.arity):
                slot = self.peer(group, argument)
                if slot >= 0 and self.candidate_of[slot] >= 0:
                    self.meetings.push_back(pair[int64_t, int](
                        self.candidate_of[slot] * blocks + self.block(group, slot), group
                    ))
        for i in range(count):
            self.candidate_of[slots[i]] = -1
        sort(self.meetings.begin(), self.meetings.end())
        return 0

    cdef int join_meetings(self, const int* slots, int count) except -1 nogil:
        """Where groups meet in a block, replace their separate gains by their joint one."""
        self.find_meetings(slots, count)
        cdef int64_t blocks = self.stats.size(), key = -1
        cdef int asked = 0, group = -1, candidate = 0, j
        cdef size_t at, meetings = self.meetings.size()
        cdef double* merged = NULL
        self.merged.assign(meetings * self.width, 0)
        for at in range(meetings):
            if self.meetings[at].first != key:
                if at + 1 == meetings or self.meetings[at + 1].first != self.meetings[at].first:
                    continue
                key = self.meetings[at].first
                candidate = key // blocks
                merged = &self.merged[<size_t>asked * self.width]
                self.ask_blocks[asked] = &self.stats[key % blocks * self.width]
                self.ask_added[asked] = merged
                self.ask_places[asked] = candidate
                asked += 1
            elif self.meetings[at].second == group:
                continue
            group = self.meetings[at].second
            self.totals[candidate] -= self.gain[<size_t>group * count + candidate]
            for j in range(self.width):
                merged[j] += self.added[<size_t>group * self.width + j]
        self.likelihood.gains(
            self.ask_blocks.data(), self.ask_added.data(), asked, self.answers.data()
        )
        for j in range(asked):
            self.totals[self.ask_places[j]] += self.answers[j]
        return 0
