# distutils: language = c++
"""One chain's state of a boolean relation of two arguments that has cues or traits.

The gate of a cell's cue decides it or leaves it free. A free cell is true if its block says so or
if it has a spark. To every other move, what the blocks say is the data: NaN where that does not
matter, or in a closed relation a draw from the block.
"""

cimport cython
from libc.math cimport NAN, exp, log1p, pow

from hirmdb._ext.buffers cimport address
from hirmdb._ext.cues cimport FREE, any_spark
from hirmdb._ext.vector cimport kernel, log

cdef double LEAST = 1e-12  # probability


cdef kernel sum_logs(
    const double* chances, size_t count, double decided, double free, double* total
) noexcept nogil:
    cdef double products[8]
    cdef size_t start = 0, at
    cdef int step, i
    while start + 64 <= count:
        for i in range(8):
            products[i] = 1
        for step in range(8):
            for i in range(8):
                products[i] *= decided + free * chances[start + 8 * step + i]
        for i in range(8):
            products[i] = log(products[i])
        for i in range(8):
            total[0] += products[i]
        start += 64
    for at in range(start, count):
        total[0] += log(decided + free * chances[at])


@cython.final
cdef class Strand:
    def __init__(
        self, Context context, Cells cells, values, cues, says, gates, double gate_prior,
        LinkTraits traits, bint guided,
    ):
        """The moves write to the arrays. A gate's prior is a symmetric Dirichlet."""
        if not len(values) == len(cues) == len(says) == cells.count or gates.shape != (2, 3):
            raise ValueError("the arrays do not suit the cells")
        self.context, self.cells, self.traits, self.guided = context, cells, traits, guided
        self.arrays = values, cues, says, gates
        self.values = <unsigned char*>address(values, "uint8")
        self.cues = <unsigned char*>address(cues, "uint8")
        self.says = <double*>address(says, "float64")
        self.gates, self.gate_prior = <double*>address(gates, "float64"), gate_prior
        self.chances.resize(cells.count)
        self.bases.resize(cells.count)
        self.rates.resize(cells.count)
        self.shut.resize(cells.count)
        self.free.resize(4)

    def attach(self, Relation relation):
        """Tell a relation that was made on `says` that they change."""
        relation.varying = True

    cdef int draw_chances(self, Relation relation, Frame frame) except -1 nogil:
        """Draw the probabilities of the blocks that matter. An entity may lack a cluster."""
        cdef const double* hyper = relation.likelihood.hyper
        cdef int columns = frame[self.cells.domains[1]].slots, cell, row, column
        cdef const int* rows_of = frame[self.cells.domains[0]].of
        cdef const int* columns_of = frame[self.cells.domains[1]].of
        cdef size_t block
        cdef double base, ones
        relation.tally(frame)
        cdef const double* stats = self.context.stats.data()
        self.blocks.assign(self.context.stats.size() // 2, -1)
        for cell in range(self.cells.count):
            if not (self.guided or self.values[cell]):
                continue
            row, column = rows_of[self.cells.keys[0][cell]], columns_of[self.cells.keys[1][cell]]
            if self.cells.symmetric and column < row:
                row, column = column, row
            if min(row, column) < 0:
                base = hyper[0] / (hyper[0] + hyper[1])
            else:
                block = <size_t>row * columns + column
                if self.blocks[block] < 0:
                    ones = self.context.gamma(hyper[0] + stats[2 * block + 1])
                    base = ones / (ones + self.context.gamma(
                        hyper[1] + (stats[2 * block] - stats[2 * block + 1])
                    ))
                    self.blocks[block] = min(max(base, LEAST), 1 - LEAST)
                base = self.blocks[block]
            self.bases[cell] = self.chances[cell] = base
            if self.traits is not None:
                self.rates[cell] = self.traits.rate(cell)
                self.chances[cell] = min(base + (1 - base) * any_spark(self.rates[cell]), 1 - LEAST)
        return 0

    cdef int move_gates(self, int rounds) except -1 nogil:
        """Random-walk Metropolis on the odds of each way, with the cells' causes summed out."""
        cdef double proposed[3]
        cdef double* gate
        cdef double fit, new_fit, total, stride
        cdef int cell, cue, step, way
        for cue in range(4):
            self.free[cue].clear()
        for cell in range(self.cells.count * self.guided):
            if self.cues[cell] != NO_CUE:
                self.free[2 * self.cues[cell] + self.values[cell]].push_back(
                    self.chances[cell] if self.values[cell] else 1 - self.chances[cell]
                )
        for cue in range(2):
            gate = self.gates + 3 * cue
            if gate[FREE] == 1:  # there is no such gate
                continue
            fit = self.log_gate(cue, gate)
            for step in range(3 * rounds):
                stride = self.free[2 * cue].size() + self.free[2 * cue + 1].size() + 2.0
                stride = 4 * pow(stride, -0.4 * self.context.uniform())
                for way in range(3):
                    proposed[way] = gate[way]
                proposed[step % 3] *= exp(stride * self.context.normal())
                total = proposed[0] + proposed[1] + proposed[2]
                for way in range(3):
                    proposed[way] /= total
                if min(proposed[0], proposed[1], proposed[2]) < LEAST:
                    continue
                new_fit = self.log_gate(cue, proposed)
                if log(self.context.uniform()) < new_fit - fit:
                    fit = new_fit
                    for way in range(3):
                        gate[way] = proposed[way]
        return 0

    cdef double log_gate(self, int cue, const double* gate) noexcept nogil:
        """Up to a constant, and as a density of the logarithms of the odds."""
        cdef double total = self.gate_prior * log(gate[0] * gate[1] * gate[FREE])
        cdef vector[double]* chances
        cdef int value
        for value in range(2):
            chances = &self.free[2 * cue + value]
            sum_logs(chances.data(), chances.size(), gate[value], gate[FREE], &total)
        return total

    cdef int explain(self) except -1 nogil:
        """Draw what caused each cell's value, and then the traits."""
        cdef bint closed = self.cells.closed, sparked
        cdef const double* gate
        cdef double chance, rate, time
        cdef int cell, value
        for cell in range(self.cells.count):
            value = self.values[cell]
            if not (self.guided or value):
                self.says[cell] = 0
                continue
            chance, rate = self.chances[cell], self.rates[cell]
            self.shut[cell] = sparked = False
            if self.cues[cell] != NO_CUE:
                gate = self.gates + 3 * self.cues[cell]
                self.shut[cell] = gate[value] > self.context.uniform() * (
                    gate[value] + gate[FREE] * (chance if value else 1 - chance)
                )
            if self.shut[cell]:
                if closed and rate:
                    self.traits.spark(cell, rate, -log(self.context.uniform()))
            elif value and rate:
                # Given any spark, this is the time of the first.
                time = -log1p(-self.context.uniform() * chance)
                sparked = time < rate
                self.traits.spark(cell, rate, time)
            if not (self.shut[cell] or sparked):
                self.says[cell] = value
            else:
                self.says[cell] = self.context.uniform() < self.bases[cell] if closed else NAN
        if self.traits is not None:
            self.traits.move(self.shut.data())
        return 0
