from libcpp.vector cimport vector


# One predictor's effects on one relation. An entity has a value of the driver, its unit. A unit
# has a code, which picks a row of the table, and a size, by which a number's effect is multiplied.
cdef struct Edge:
    int driver  # a relation's number, or the negative SELF where the unit is the entity itself
    int units
    int codes
    const int* unit_of  # (entity), or NULL for the entity itself
    const int* code_of  # (unit), or NULL for the unit itself
    const float* size_of  # (unit), or NULL for 1
    bint usable  # whether its driver serves the subsystem that the relation is in
    double log_odds  # that it is on, a priori
    double hint  # a strength near which to propose, when it is off
    double strength  # 0 when off; else the variance of normal effects, or the shape of gamma ones
    float* table  # (code, level), with one level for a number or a count


cdef inline int unit_at(const Edge* edge, int entity) noexcept nogil:
    return entity if edge.unit_of == NULL else edge.unit_of[entity]


cdef inline int code_at(const Edge* edge, int unit) noexcept nogil:
    return unit if edge.code_of == NULL else edge.code_of[unit]


cdef inline float size_at(const Edge* edge, int unit) noexcept nogil:
    return 1 if edge.size_of == NULL else edge.size_of[unit]


cdef class Sway:
    cdef list arrays  # keeps alive what the pointers point to
    cdef readonly list predictors, tables  # (edge)
    cdef readonly int count, width
    cdef const int* entities  # (cell)
    cdef const double* values  # (cell)
    cdef vector[Edge] edges

    cdef bint on(self) noexcept nogil
