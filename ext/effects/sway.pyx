# distutils: language = c++
"""All the effects on one unary relation: an edge from each predictor."""

from hirmdb._ext.buffers cimport address

import numpy as np


cdef class Sway:
    def __init__(self, entities, values, int width):
        """The arrays are by cell. `values` may change later, in place."""
        self.arrays, self.predictors, self.tables = [entities, values], [], []
        self.count, self.width = len(entities), width
        self.entities = <int*>address(entities, "int32")
        self.values = <double*>address(values, "float64")

    def add(self, predictor, table, double strength, double hint=1, double log_odds=0):
        """Add an edge, which then owns the table. Those of one driver come together."""
        if table.size != predictor.count * self.width:
            raise ValueError("the effects do not suit their predictor")
        self.predictors.append(predictor)
        self.tables.append(table)
        self.edges.push_back(Edge(
            predictor.driver.relation, predictor.driver.count, predictor.count, NULL,
            <int*>address(predictor.codes, "int32"), <float*>address(predictor.sizes, "float32"),
            False, log_odds, hint, strength, <float*>address(table, "float32"),
        ))

    def connect(self, dict units):
        """`units` has, for each driver that serves the subsystem, every entity's unit or None.

        The edges from any other driver are switched off.
        """
        cdef size_t e
        self.arrays[2:] = [units]
        for e in range(self.edges.size()):
            self.edges[e].usable = self.edges[e].driver in units
            self.edges[e].unit_of = <int*>address(units.get(self.edges[e].driver), "int32")
            self.edges[e].strength *= self.edges[e].usable

    def start(self, on):
        """Switch these edges on at their hints."""
        for e in on:
            self.edges[e].strength = self.edges[e].hint

    @property
    def strengths(self):
        return [edge.strength for edge in self.edges]

    cdef bint on(self) noexcept nogil:
        cdef size_t e
        for e in range(self.edges.size()):
            if self.edges[e].strength:
                return True
        return False


def sums_by(const int[::1] codes, int count, const double[:, ::1] rows):
    """(code, column): the sums of the rows that have each code."""
    result = np.zeros((count, rows.shape[1]))
    cdef double[:, ::1] sums = result
    cdef Py_ssize_t row, column
    with nogil:
        for row in range(rows.shape[0]):
            for column in range(rows.shape[1]):
                sums[codes[row], column] += rows[row, column]
    return result
