/* What all of cosim's C shares.
 *
 * Each .c file compiles by itself. For speed, `joined` in native/toolchain.py makes one translation
 * unit of several, in which the functions that they declare as SHARED are static. */
#ifndef COSIM_COMMON_H
#define COSIM_COMMON_H

#ifdef __GNUC__
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define RARELY __attribute__((noinline, cold))
#define UNLIKELY(condition) __builtin_expect(condition, 0)
#else
#define ALWAYS_INLINE inline
#define RARELY
#define UNLIKELY(condition) (condition)
#endif

#ifdef COSIM_JOINED
#define SHARED static
#define SHARED_INLINE static ALWAYS_INLINE
#else
#define SHARED
#define SHARED_INLINE
#endif
#define SHARED_COLD SHARED RARELY

/* Unlike fmax, these compile to one instruction; a NaN in b comes through. */
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double smaller(double a, double b) { return a < b ? a : b; }

#endif
