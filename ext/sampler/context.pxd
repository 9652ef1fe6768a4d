cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

cdef enum:
    MOST_FACTORS = 12


@cython.final
cdef class Context:
    cdef uint64_t state[4]
    cdef double spare_normal  # normals come in pairs; 0 if the last pair is used up
    cdef public bint halted
    cdef readonly int factors
    cdef vector[int] entities  # (domain)
    cdef vector[int] limits  # (domain): the most clusters it may have
    cdef vector[double] concentrations  # (domain): mean of the concentration's exponential prior
    cdef vector[double] stats  # scratch for one relation's block statistics

    cdef inline uint64_t bits(self) noexcept nogil:
        """xoshiro256+, of which only the high bits are used."""
        cdef uint64_t result = self.state[0] + self.state[3], carry = self.state[1] << 17
        self.state[2] ^= self.state[0]
        self.state[3] ^= self.state[1]
        self.state[1] ^= self.state[2]
        self.state[0] ^= self.state[3]
        self.state[2] ^= carry
        self.state[3] = (self.state[3] << 45) | (self.state[3] >> 19)
        return result

    cdef inline double uniform(self) noexcept nogil:
        """Strictly between 0 and 1."""
        return (<long long>(self.bits() >> 12) + 0.5) * (1.0 / 4503599627370496.0)

    cdef inline int below(self, int n) noexcept nogil:
        return <int>(self.uniform() * n)

    cdef double normal(self) noexcept nogil
    cdef double gamma(self, double shape) noexcept nogil
    cdef void shuffle(self, int* items, int n) noexcept nogil
    cdef int check(self) except -1 nogil
    cpdef double concentration(
        self, double current, int tables, int customers, double mean
    ) noexcept nogil
