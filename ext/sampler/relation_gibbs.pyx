# distutils: language = c++
"""Gibbs sampling of each relation's subsystem, with an auxiliary subsystem (Neal's Algorithm 8).

Relations that must stay together move as one bundle. A subsystem that lacks one of a bundle's
domains draws that partition from its prior, and keeps it until all bundles have moved. The
auxiliary subsystem is reused until it is taken, and one that empties becomes the next (Favaro and
Teh 2013). For explicit parameters each candidate has its own proposal (Carlin and Chib 1995).
A relation stays where it is while an effect pins it.
"""

from libc.math cimport INFINITY, log
from libcpp.vector cimport vector

from hirmdb._ext.context cimport Context
from hirmdb._ext.partition cimport Partition
from hirmdb._ext.relation cimport Relation
from hirmdb._ext.subsystem cimport Subsystem


cdef class Mover:
    cdef Context context
    cdef list subsystems
    cdef vector[void*] pointers  # (subsystem)
    cdef vector[int] sizes  # (subsystem): how many bundles
    cdef vector[vector[void*]] bundles
    cdef vector[vector[int]] rivals  # (bundle): those that it must stay apart from
    cdef vector[int] homes  # (bundle): its subsystem
    cdef vector[int] options
    cdef int spare

    def __init__(self, Context context, subsystems, bundles, rivals):
        self.context = context
        self.subsystems = []
        self.rivals = rivals
        self.spare = -1
        home_of = {}
        for subsystem in subsystems:
            for relation in subsystem.relations:
                home_of[relation.number] = len(self.subsystems), relation
            self.add(subsystem)
        self.bundles.resize(len(bundles))
        for bundle, numbers in enumerate(bundles):
            for number in numbers:
                home, relation = home_of[number]
                self.bundles[bundle].push_back(<void*><Relation?>relation)
            self.homes.push_back(home)
            self.sizes[home] += 1

    cdef int add(self, Subsystem subsystem) except -1:
        cdef Partition partition
        for partition in subsystem.partitions.values():
            partition.compact()
        self.subsystems.append(subsystem)
        self.pointers.push_back(<void*>subsystem)
        self.sizes.push_back(0)
        return self.sizes.size() - 1

    cdef bint allowed(self, int bundle, int option) noexcept nogil:
        cdef int rival
        for rival in self.rivals[bundle]:
            if self.homes[rival] == option:
                return False
        return True

    cdef int move(self, int bundle, double concentration, int most) except -1 nogil:
        cdef int home = self.homes[bundle], best = home, option, fresh = home
        cdef double weight, best_weight = -INFINITY
        cdef void* relation
        cdef void* subsystem
        for relation in self.bundles[bundle]:
            if (<Relation>relation).pinned:
                return 0
        self.sizes[home] -= 1
        if self.sizes[home]:
            if self.spare < 0:
                with gil:
                    self.spare = self.add(Subsystem(self.context, [], []))
            fresh = self.spare
        self.options.clear()
        for option in range(<int>self.sizes.size()):
            if option != home and (self.sizes[option] or option == fresh):
                if self.allowed(bundle, option):
                    self.options.push_back(option)
        # Any option would have drawn this same subset with the same probability.
        if <int>self.options.size() > most:
            self.context.shuffle(self.options.data(), self.options.size())
            self.options.resize(most)
        self.options.push_back(home)
        for option in self.options:
            subsystem = self.pointers[option]
            weight = log(concentration if option == fresh else self.sizes[option])
            weight -= log(-log(self.context.uniform()))  # the greatest is then a Gibbs draw
            for relation in self.bundles[bundle]:
                self.context.check()
                (<Subsystem>subsystem).cover(<Relation>relation)
                weight += (<Relation>relation).weigh(
                    (<Subsystem>subsystem).frame.data(), option == home
                )
            if weight > best_weight:
                best, best_weight = option, weight
                for relation in self.bundles[bundle]:
                    (<Relation>relation).shortlist()
        for relation in self.bundles[bundle]:
            (<Relation>relation).adopt((<Subsystem>self.pointers[best]).frame.data())
        self.homes[bundle] = best
        self.sizes[best] += 1
        if best != fresh:
            self.spare = fresh
        elif best == self.spare:
            self.spare = -1
        return 0

    cdef list settle(self):
        cdef size_t bundle
        cdef void* relation
        members = [{} for _ in self.subsystems]
        for bundle in range(self.bundles.size()):
            for relation in self.bundles[bundle]:
                members[self.homes[bundle]][(<Relation>relation).number] = <Relation>relation
        for subsystem, relations in zip(self.subsystems, members):
            subsystem.set_relations([relations[number] for number in sorted(relations)])
        return [subsystem for subsystem in self.subsystems if subsystem.relations]


def move_relations(
    Context context, subsystems, bundles, rivals, double concentration, int most
):
    """Move each bundle among its own subsystem and at `most` so many others. Returns them all."""
    cdef Mover mover = Mover(context, subsystems, bundles, rivals)
    cdef int bundle
    with nogil:
        for bundle in range(<int>mover.bundles.size()):
            mover.move(bundle, concentration, most)
    return mover.settle()
