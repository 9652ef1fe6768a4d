from libc.stdint cimport int64_t


cdef extern from "vector.h" nogil:
    # The return type of a private function that is compiled once per vector width.
    ctypedef void kernel "HIRM_CLONES void"
    # That of an inline function which must become part of the kernel that calls it.
    ctypedef void inlined "HIRM_ALWAYS void"
    # LANES floats at once; arithmetic on them is lane by lane.
    ctypedef float lanes "hirm_lanes"
    ctypedef float* floats "float* __restrict"
    ctypedef double* doubles "double* __restrict"

    enum:
        LANES "HIRM_LANES"

    float logf "hirm_logf"(float x)
    float expf "hirm_expf"(float x)
    double log "hirm_log"(double x)
    double exp "hirm_exp"(double x)
    double lgamma "hirm_lgamma"(double x)
    double stirling "hirm_stirling"(double x)
    double rising "hirm_rising"(double x)
    lanes splat "hirm_splat"(float x)
    lanes log_lanes "hirm_log_lanes"(lanes x)
    void carry "hirm_carry"(lanes* product, lanes* exponent)
    lanes at_least_zero "hirm_at_least_zero"(lanes x)
    float sum_lanes "hirm_sum_lanes"(const float* x)
    int padded "hirm_padded"(int n)
    void add_rows "hirm_add_rows"(
        const float* table, int64_t stride, const int* rows, int64_t count, int width,
        float* score,
    )
    void mix_rows "hirm_mix_rows"(
        const float* table, int64_t stride, const float* weights, int count, int width, float* out
    )
    double sum_of "hirm_sum"(const double* x, int n)
    float weigh "hirm_weigh"(float* score, const float* weight, int width, float* sums)
