# distutils: language = c++
"""What all the moves of one chain share: random numbers, the domains' priors, scratch space."""

cimport cython
from libc.math cimport log, pow, sqrt


class Halted(Exception):
    """The chain was told to stop, and left its sweep unfinished."""


@cython.final
cdef class Context:
    def __init__(self, seed, entities, limits, concentrations, int factors):
        """`seed` is four random 64-bit words."""
        if not 0 <= factors <= MOST_FACTORS:
            raise ValueError(f"at most {MOST_FACTORS} factors")
        self.state = seed
        self.entities = entities
        self.limits = limits
        self.concentrations = concentrations
        self.factors = factors

    cdef double normal(self) noexcept nogil:
        cdef double x = self.spare_normal, y = 0, square = 1
        if x != 0:
            self.spare_normal = 0
            return x
        while square >= 1:
            x = 2 * self.uniform() - 1
            y = 2 * self.uniform() - 1
            square = x * x + y * y
        square = sqrt(-2 * log(square) / square)
        self.spare_normal = y * square
        return x * square

    cdef double gamma(self, double shape) noexcept nogil:
        """With rate 1, by Marsaglia and Tsang's method. Never zero."""
        if shape < 1:
            return max(self.gamma(shape + 1) * pow(self.uniform(), 1 / shape), 1e-100)
        cdef double d = shape - 1.0 / 3, x, v
        while True:
            x = self.normal()
            v = 1 + x / sqrt(9 * d)
            v = v * v * v
            if v > 0 and log(self.uniform()) < x * x / 2 + d - d * v + d * log(v):
                return d * v

    cdef void shuffle(self, int* items, int n) noexcept nogil:
        cdef int i, j
        for i in range(1, n):
            j = self.below(i + 1)
            items[i], items[j] = items[j], items[i]

    cdef int check(self) except -1 nogil:
        if self.halted:
            with gil:
                raise Halted
        return 0

    cpdef double concentration(
        self, double current, int tables, int customers, double mean
    ) noexcept nogil:
        """A Gibbs step for a CRP's concentration under an exponential prior (Escobar and West)."""
        cdef double first = self.gamma(current + 1)
        cdef double rate = 1 / mean - log(first / (first + self.gamma(customers)))
        cdef bint more = self.uniform() * (tables + customers * rate) < tables
        return max(self.gamma(tables + more) / rate, 1e-12)
