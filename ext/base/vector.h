/* Arithmetic that vectorises, and the choice of vector width at run time.
 *
 * A function marked HIRM_CLONES is compiled for AVX-512, for AVX2 and for the baseline, and the
 * loader picks one. Where that is not possible, the mark is empty and the code is plain C.
 * The elementary functions have no branches and no calls, so loops over them vectorise.
 */
#ifndef HIRM_VECTOR_H
#define HIRM_VECTOR_H

#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__SANITIZE_ADDRESS__)
#define HIRM_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define HIRM_CLONES
#endif

#if defined(__GNUC__)
#pragma GCC diagnostic ignored "-Wpsabi"
#define HIRM_ALWAYS __attribute__((always_inline))
#define HIRM_INLINE static inline HIRM_ALWAYS
/* GCC keeps a vector wider than the registers in memory, which is several times slower. So lanes
 * have AVX2's width, and only plain loops widen to AVX-512. */
#define HIRM_LANES 8
#define HIRM_EACH_LANE(i) _Pragma("GCC unroll 1") for (int i = 0; i < HIRM_LANES; i++)
typedef float hirm_lanes __attribute__((vector_size(32), aligned(4), may_alias));
#else
#define HIRM_ALWAYS
#define HIRM_INLINE static __forceinline
#define HIRM_LANES 1
#define HIRM_EACH_LANE(i) for (int i = 0; i < HIRM_LANES; i++)
typedef float hirm_lanes;
#endif

/* The logarithms are for x > 0, which they split into 2^e * m with m near 1. */
HIRM_INLINE float hirm_logf(float x) {
    int32_t bits;
    memcpy(&bits, &x, 4);
    bits -= 0x3f3504f3; /* sqrt(1/2) */
    float e = (float)(bits >> 23), m;
    bits = (bits & 0x007fffff) + 0x3f3504f3;
    memcpy(&m, &bits, 4);
    float f = m - 1.0f, z = f * f; /* a Chebyshev fit to log(1 + f) / f, good to 2e-7 */
    float low = (0.99999997f - f * 0.50000375f) + z * (0.33334606f - f * 0.24968907f);
    float high = (0.19913348f - f * 0.17278206f) + z * (0.16126248f - f * 0.09895351f);
    return e * 0.69314718f + f * (low + z * z * high);
}

HIRM_INLINE double hirm_log(double x) {
    uint64_t bits, exponent;
    memcpy(&bits, &x, 8);
    bits += 0x3ff0000000000000 - 0x3fe6a09e667f3bcd;
    exponent = (bits >> 52) | 0x4330000000000000; /* 2^52 + biased exponent, as a double */
    bits = (bits & 0x000fffffffffffff) + 0x3fe6a09e667f3bcd;
    double e, m;
    memcpy(&e, &exponent, 8);
    memcpy(&m, &bits, 8);
    double s = (m - 1) / (m + 1), z = s * s, zz = z * z; /* log m = 2 atanh s */
    double even = 2. + zz * (2. / 5 + zz * (2. / 9 + zz * (2. / 13 + zz * (2. / 17))));
    double odd = 2. / 3 + zz * (2. / 7 + zz * (2. / 11 + zz * (2. / 15 + zz * (2. / 19))));
    return (e - (4503599627370496.0 + 1023)) * 0.6931471805599453 + s * (even + z * odd);
}

/* For x < 88. Never less than exp(-60), which keeps slow subnormal numbers out of what follows. */
HIRM_INLINE float hirm_expf(float x) {
    x = x > -60.0f ? x : -60.0f;
    float shifted = x * 1.44269504f + 12582912.0f; /* the nearest integer, in the low bits */
    float r = x - (shifted - 12582912.0f) * 0.69314718f, power;
    uint32_t bits;
    memcpy(&bits, &shifted, 4);
    bits = (bits + 127) << 23;
    memcpy(&power, &bits, 4);
    float z = r * r;
    return power * ((1 + r) + z * ((0.5f + r * (1.f / 6)) +
                                   z * ((1.f / 24 + r * (1.f / 120)) + z * (1.f / 720))));
}

/* For x <= 0, to ten digits. Never less than exp(-200). */
HIRM_INLINE double hirm_exp(double x) {
    x = x > -200 ? x : -200;
    double shifted = x * 1.4426950408889634 + 6755399441055744.0;
    double r = x - (shifted - 6755399441055744.0) * 0.6931471805599453, z = r * r, power;
    uint64_t bits;
    memcpy(&bits, &shifted, 8);
    bits = (bits + 1023) << 52;
    memcpy(&power, &bits, 8);
    double high = (1. / 720 + r * (1. / 5040)) + z * (1. / 40320 + r * (1. / 362880));
    return power * ((1 + r) + z * ((0.5 + r * (1. / 6)) +
                                   z * ((1. / 24 + r * (1. / 120)) + z * high)));
}

/* lgamma(x) = hirm_stirling(x) - log(hirm_rising(x)) for x > 0, to within 1e-9. */
HIRM_INLINE double hirm_rising(double x) { return (x * (x + 1)) * ((x + 2) * (x + 3)) * (x + 4); }

HIRM_INLINE double hirm_stirling(double x) {
    double y = x + 5, r = 1 / y, z = r * r;
    return (y - 0.5) * hirm_log(y) - y + 0.9189385332046728 +
           r * (1. / 12 - z * (1. / 360 - z * (1. / 1260 - z * (1. / 1680))));
}

HIRM_INLINE double hirm_lgamma(double x) { return hirm_stirling(x) - hirm_log(hirm_rising(x)); }

/* A loop becomes one broadcast, where GCC would fill an initialiser lane by lane. */
HIRM_INLINE hirm_lanes hirm_splat(float x) {
    float copies[HIRM_LANES];
    hirm_lanes all;
    HIRM_EACH_LANE(i) copies[i] = x;
    memcpy(&all, copies, sizeof all);
    return all;
}

HIRM_INLINE hirm_lanes hirm_log_lanes(hirm_lanes x) {
    float in[HIRM_LANES], out[HIRM_LANES];
    memcpy(in, &x, sizeof x);
    HIRM_EACH_LANE(i) out[i] = hirm_logf(in[i]);
    memcpy(&x, out, sizeof x);
    return x;
}

/* Keeps a long product within range: moves its power of two into a sum of exponents. */
HIRM_INLINE void hirm_carry(hirm_lanes *product, hirm_lanes *exponent) {
    int32_t bits[HIRM_LANES];
    float powers[HIRM_LANES];
    hirm_lanes carried;
    memcpy(bits, product, sizeof bits);
    HIRM_EACH_LANE(i) {
        powers[i] = (float)((bits[i] >> 23) - 127);
        bits[i] = (bits[i] & 0x007fffff) | 0x3f800000;
    }
    memcpy(product, bits, sizeof bits);
    memcpy(&carried, powers, sizeof powers);
    *exponent += carried;
}

HIRM_INLINE hirm_lanes hirm_at_least_zero(hirm_lanes x) {
    float in[HIRM_LANES], out[HIRM_LANES];
    memcpy(in, &x, sizeof x);
    HIRM_EACH_LANE(i) out[i] = in[i] > 0 ? in[i] : 0;
    memcpy(&x, out, sizeof x);
    return x;
}

HIRM_INLINE float hirm_sum_lanes(const float *x) {
#if HIRM_LANES == 8
    float quarter[4];
    for (int i = 0; i < 4; i++) quarter[i] = x[i] + x[i + 4];
    return (quarter[0] + quarter[2]) + (quarter[1] + quarter[3]);
#else
    return x[0];
#endif
}

/* The least multiple of the vector length that holds n. */
HIRM_INLINE int hirm_padded(int n) { return (n + HIRM_LANES - 1) / HIRM_LANES * HIRM_LANES; }

/* score[:width] += table[rows, :width].sum(axis=0), with `stride` floats to a row of the table. */
HIRM_INLINE void hirm_add_rows(const float *table, int64_t stride, const int32_t *rows,
                               int64_t count, int width, float *score) {
    int at = 0;
    for (; at + 4 * HIRM_LANES <= width; at += 4 * HIRM_LANES) {
        hirm_lanes *out = (hirm_lanes *)(score + at);
        hirm_lanes a = out[0], b = out[1], c = out[2], d = out[3];
        for (int64_t i = 0; i < count; i++) {
            const hirm_lanes *row = (const hirm_lanes *)(table + rows[i] * stride + at);
            a += row[0], b += row[1], c += row[2], d += row[3];
        }
        out[0] = a, out[1] = b, out[2] = c, out[3] = d;
    }
    for (; at < width; at += HIRM_LANES) {
        hirm_lanes a = *(hirm_lanes *)(score + at), b = hirm_splat(0);
        int64_t i = 0;
        for (; i + 1 < count; i += 2) {
            a += *(const hirm_lanes *)(table + rows[i] * stride + at);
            b += *(const hirm_lanes *)(table + rows[i + 1] * stride + at);
        }
        if (i < count) a += *(const hirm_lanes *)(table + rows[i] * stride + at);
        *(hirm_lanes *)(score + at) = a + b;
    }
}

/* out[:width] = weights @ table[:count, :width], for a width of whole vectors. */
HIRM_INLINE void hirm_mix_rows(const float *table, int64_t stride, const float *weights, int count,
                               int width, float *__restrict out) {
    int at = 0;
    for (; at + 64 <= width; at += 64) {
        float sums[64] = {0};
        for (int i = 0; i < count; i++)
            for (int k = 0; k < 64; k++) sums[k] += table[i * stride + at + k] * weights[i];
        memcpy(out + at, sums, sizeof sums);
    }
    for (; at + 2 * HIRM_LANES <= width; at += 2 * HIRM_LANES) {
        hirm_lanes a = hirm_splat(0), b = a;
        for (int i = 0; i < count; i++) {
            const hirm_lanes *row = (const hirm_lanes *)(table + i * stride + at);
            a += row[0] * weights[i], b += row[1] * weights[i];
        }
        ((hirm_lanes *)(out + at))[0] = a, ((hirm_lanes *)(out + at))[1] = b;
    }
    if (at < width) {
        hirm_lanes a = hirm_splat(0);
        for (int i = 0; i < count; i++)
            a += *(const hirm_lanes *)(table + i * stride + at) * weights[i];
        *(hirm_lanes *)(out + at) = a;
    }
}

/* The sum of x[:n], in an order that vectorises and is the same at every vector width. */
HIRM_INLINE double hirm_sum(const double *x, int n) {
    double sums[8] = {0}, rest = 0;
    int at = 0;
    for (; at + 8 <= n; at += 8)
        for (int k = 0; k < 8; k++) sums[k] += x[at + k];
    for (; at < n; at++) rest += x[at];
    for (int k = 0; k < 4; k++) sums[k] += sums[k + 4];
    return rest + ((sums[0] + sums[2]) + (sums[1] + sums[3]));
}

/* Turns score into weight * exp(score - top), where top, which is returned, is the greatest score
 * of positive weight. `sums` gets the total of each lane. */
HIRM_INLINE float hirm_weigh(float *__restrict score, const float *__restrict weight, int width,
                             float *__restrict sums) {
    /* Floats order as these integers do, and a maximum of integers vectorises. */
    int32_t most = INT32_MIN;
    for (int at = 0; at < width / HIRM_LANES * HIRM_LANES; at++) {
        int32_t bits, present;
        memcpy(&bits, score + at, 4);
        memcpy(&present, weight + at, 4);
        present = -(present > 0);
        bits = ((bits ^ ((bits >> 31) & INT32_MAX)) & present) | (INT32_MIN & ~present);
        most = bits > most ? bits : most;
    }
    most ^= (most >> 31) & INT32_MAX;
    float top;
    memcpy(&top, &most, 4);
    HIRM_EACH_LANE(i) sums[i] = 0;
    for (int at = 0; at < width; at += HIRM_LANES) {
        HIRM_EACH_LANE(i) {
            float gap = score[at + i] - top;
            sums[i] += score[at + i] = weight[at + i] * hirm_expf(gap < 0 ? gap : 0);
        }
    }
    return top;
}

#endif
