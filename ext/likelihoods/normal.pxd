from hirmdb._ext.likelihood cimport Likelihood, Stats


cdef struct NormalGamma:
    double centre
    double kappa
    double shape
    double rate


cdef class Normal(Likelihood):
    pass


cdef inline NormalGamma posterior(const double* hyper, Stats block) noexcept nogil:
    cdef double kappa = hyper[1] + block[0], shift = block[1] - block[0] * hyper[0]
    cdef double squares = block[2] - hyper[0] * (block[1] + shift) - shift * shift / kappa
    return NormalGamma(
        hyper[0] + shift / kappa, kappa, hyper[2] + block[0] / 2, hyper[3] + max(squares, 0.0) / 2
    )
