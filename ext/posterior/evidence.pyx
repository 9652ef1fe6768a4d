"""A batch as the scorers take it: what is known of its entities, and what is asked of them."""

cimport cython
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from hirmdb._ext.buffers cimport address
from hirmdb._ext.moments cimport moments_of


@cython.final
cdef class Evidence:
    """A batch of entities. Arrays but the keys are (column, row), as `Entity` describes them."""

    def __init__(self, keys, known, stored, scores, noises, positions):
        self.arrays = keys, known, stored, scores, noises, positions
        self.keys = <int32_t*>address(keys, "int32")
        self.first.stride = known.shape[1]
        self.first.known = <int16_t*>address(known, "int16")
        self.first.stored = <int16_t*>address(stored, "int16")
        self.first.scores = <float*>address(scores, "float32")
        self.first.noises = <float*>address(noises, "float32")
        self.first.positions = <int32_t*>address(positions, "int32")


@cython.final
cdef class Targets:
    """The cells to predict, and their sums. Columns are those of levels, then the REAL ones."""

    def __cinit__(self, int levels, wanted, totals, moments):
        """`totals` and `moments` are dictionaries by column."""
        cdef int column, columns = len(wanted) + 1
        self.arrays, self.levels, self.rows = (wanted, totals, moments), levels, wanted.shape[1]
        self.columns = len(wanted)
        self.wanted = <uint8_t*>address(wanted, "bool")
        self.totals = <double**>malloc(columns * sizeof(double*))
        self.widths = <int*>malloc(columns * sizeof(int))
        self.moments = <Moments*>malloc(columns * sizeof(Moments))
        if not (self.totals and self.widths and self.moments):
            raise MemoryError
        memset(self.totals, 0, columns * sizeof(double*))
        for column, array in totals.items():
            self.totals[column] = <double*>address(array, "float64")
            self.widths[column] = array.shape[1]
        for column, each in moments.items():
            self.moments[column] = moments_of(each, <double*>address(each.table, "float64"))

    def __dealloc__(self):
        free(self.totals)
        free(self.widths)
        free(self.moments)
