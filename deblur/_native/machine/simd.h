// Pack: as many numbers as one vector register holds, with arithmetic on them.
// This is the only file that knows about compilers and instruction sets.
#pragma once

#include <cstddef>
#include <cstring>
#if defined(__AVX2__)
#include <immintrin.h>
#endif
#if defined(_M_X64)
#include <intrin.h>
#endif

#if defined(__GNUC__)
#define DEBLUR_INLINE inline __attribute__((always_inline))
#else
#define DEBLUR_INLINE __forceinline
#endif
// Loops over packs stay in registers only when their helpers are inlined.
#undef CYTHON_INLINE
#define CYTHON_INLINE DEBLUR_INLINE

namespace {  // Each build keeps its own copy, so that AVX2 code never serves the portable one.

#if defined(__AVX512F__)
constexpr int PACK_BYTES = 64;
#elif defined(__AVX2__)
constexpr int PACK_BYTES = 32;
#else
constexpr int PACK_BYTES = 16;
#endif

#if defined(DEBLUR_FLOAT64)
typedef double Real;
#else
typedef float Real;
#endif
constexpr int LANES = PACK_BYTES / sizeof(Real);

#if defined(__GNUC__) && !defined(DEBLUR_PLAIN_LOOPS)
#define DEBLUR_LANES typedef Real Lanes __attribute__((vector_size(PACK_BYTES)))
#define DEBLUR_APPLY(op) out.lane = lane op other.lane
#else  // No vector extension: short loops of fixed length, left to the optimiser.
#define DEBLUR_LANES typedef Real Lanes[LANES]
#define DEBLUR_APPLY(op) for (int i = 0; i < LANES; ++i) out.lane[i] = lane[i] op other.lane[i]
#endif
#define DEBLUR_OPERATOR(op) \
    DEBLUR_INLINE Pack operator op(Pack other) const { Pack out; DEBLUR_APPLY(op); return out; }

struct Pack {
    DEBLUR_LANES;
    Lanes lane;
    DEBLUR_OPERATOR(+) DEBLUR_OPERATOR(-) DEBLUR_OPERATOR(*) DEBLUR_OPERATOR(/)
};

DEBLUR_INLINE Pack load(const Real* from) {
    Pack out;
    std::memcpy(&out.lane, from, PACK_BYTES);
    return out;
}

DEBLUR_INLINE void store(Real* to, Pack pack) {
    std::memcpy(to, &pack.lane, PACK_BYTES);
}

DEBLUR_INLINE Pack splat(Real value) {
    Pack out = {};
#if defined(__GNUC__) && !defined(DEBLUR_PLAIN_LOOPS)
    out.lane = value - out.lane;
#else
    for (int i = 0; i < LANES; ++i) out.lane[i] = value;
#endif
    return out;
}

DEBLUR_INLINE Real total(Pack pack) {
    Real sum = 0;
    for (int i = 0; i < LANES; ++i) sum += pack.lane[i];
    return sum;
}

DEBLUR_INLINE void prefetch(const void* address) {
#if defined(__GNUC__)
    __builtin_prefetch(address, 0, 2);
#endif
}

// Transpose a square of packs. The steps are the distances between its rows.
#if defined(__AVX512F__)
DEBLUR_INLINE void transpose(const float* from, std::ptrdiff_t from_step, float* to, std::ptrdiff_t to_step) {
    for (int quarter = 0; quarter < 16; quarter += 4) {
        __m512 row[4];
        for (int i = 0; i < 4; ++i) {
            const float* upper = from + i * from_step + quarter;
            row[i] = _mm512_castps128_ps512(_mm_loadu_ps(upper));
            row[i] = _mm512_insertf32x4(row[i], _mm_loadu_ps(upper + 4 * from_step), 1);
            row[i] = _mm512_insertf32x4(row[i], _mm_loadu_ps(upper + 8 * from_step), 2);
            row[i] = _mm512_insertf32x4(row[i], _mm_loadu_ps(upper + 12 * from_step), 3);
        }
        __m512 a = _mm512_unpacklo_ps(row[0], row[1]), b = _mm512_unpacklo_ps(row[2], row[3]);
        __m512 c = _mm512_unpackhi_ps(row[0], row[1]), d = _mm512_unpackhi_ps(row[2], row[3]);
        _mm512_storeu_ps(to + (quarter + 0) * to_step, _mm512_shuffle_ps(a, b, 0x44));
        _mm512_storeu_ps(to + (quarter + 1) * to_step, _mm512_shuffle_ps(a, b, 0xEE));
        _mm512_storeu_ps(to + (quarter + 2) * to_step, _mm512_shuffle_ps(c, d, 0x44));
        _mm512_storeu_ps(to + (quarter + 3) * to_step, _mm512_shuffle_ps(c, d, 0xEE));
    }
}
#elif defined(__AVX2__)
DEBLUR_INLINE void transpose(const float* from, std::ptrdiff_t from_step, float* to, std::ptrdiff_t to_step) {
    for (int half = 0; half < 8; half += 4) {
        __m256 row[4];
        for (int i = 0; i < 4; ++i) {
            const float* upper = from + i * from_step + half;
            row[i] = _mm256_insertf128_ps(
                _mm256_castps128_ps256(_mm_loadu_ps(upper)), _mm_loadu_ps(upper + 4 * from_step), 1);
        }
        __m256 a = _mm256_unpacklo_ps(row[0], row[1]), b = _mm256_unpacklo_ps(row[2], row[3]);
        __m256 c = _mm256_unpackhi_ps(row[0], row[1]), d = _mm256_unpackhi_ps(row[2], row[3]);
        _mm256_storeu_ps(to + (half + 0) * to_step, _mm256_shuffle_ps(a, b, 0x44));
        _mm256_storeu_ps(to + (half + 1) * to_step, _mm256_shuffle_ps(a, b, 0xEE));
        _mm256_storeu_ps(to + (half + 2) * to_step, _mm256_shuffle_ps(c, d, 0x44));
        _mm256_storeu_ps(to + (half + 3) * to_step, _mm256_shuffle_ps(c, d, 0xEE));
    }
}
#else
DEBLUR_INLINE void transpose(const Real* from, std::ptrdiff_t from_step, Real* to, std::ptrdiff_t to_step) {
    Real square[LANES][LANES];
    for (int i = 0; i < LANES; ++i)
        for (int j = 0; j < LANES; ++j) square[j][i] = from[i * from_step + j];
    for (int j = 0; j < LANES; ++j) std::memcpy(to + j * to_step, square[j], PACK_BYTES);
}
#endif

// A pack of complex numbers.
struct Wave {
    Pack re, im;
    DEBLUR_INLINE Wave operator+(Wave other) const { return {re + other.re, im + other.im}; }
    DEBLUR_INLINE Wave operator-(Wave other) const { return {re - other.re, im - other.im}; }
    DEBLUR_INLINE Wave operator*(Wave other) const {
        return {re * other.re - im * other.im, re * other.im + im * other.re};
    }
    DEBLUR_INLINE Wave times_conjugate(Wave other) const {
        return {re * other.re + im * other.im, im * other.re - re * other.im};
    }
    DEBLUR_INLINE Wave scaled(Real factor) const { return {re * splat(factor), im * splat(factor)}; }
    DEBLUR_INLINE Wave times(Pack factor) const { return {re * factor, im * factor}; }
    DEBLUR_INLINE Wave over_i() const { return {im, splat(Real(-0.0)) - re}; }
    DEBLUR_INLINE Wave plus_i(Wave other) const { return {re - other.im, im + other.re}; }
    DEBLUR_INLINE Wave minus_i(Wave other) const { return {re + other.im, im - other.re}; }
};

DEBLUR_INLINE Wave wave(Pack re, Pack im) { return {re, im}; }

// The widest packs, in bytes, that both the CPU and the operating system support.
inline int cpu_pack_bytes() {
#if defined(_M_X64)
    int basic[4], extended[4];
    __cpuid(basic, 0);
    if (basic[0] < 7) return 16;
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const int fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28, avx2 = 1 << 5;
    const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    if ((basic[2] & fma_xsave_avx) != fma_xsave_avx || !(extended[1] & avx2)) return 16;
    if ((_xgetbv(0) & 0xE6) == 0xE6 && (extended[1] & f_dq_cd_bw_vl) == f_dq_cd_bw_vl) return 64;
    return (_xgetbv(0) & 6) == 6 ? 32 : 16;
#elif defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 16;
    return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") ? 64 : 32;
#else
    return 16;
#endif
}

}  // namespace
