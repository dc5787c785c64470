// What CUDA gives a kernel, for a host compiler. Included ahead of the unmodified kernel source.
#pragma once
#include <math.h>
#include <string.h>

#define __CUDA_ARCH__ 800
#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)

// Turns `extern __shared__ double shared_memory[]` into a pointer that follows the running block.
#define shared_memory (*simt_shared_memory)
extern double shared_memory[];

struct SimtIndex {
  unsigned x;
};
extern SimtIndex threadIdx, blockIdx, blockDim;

enum class SimtOperation { SYNC, BALLOT, SHUFFLE, MAX };

// Each suspends the calling thread until all the threads that it names have arrived.
unsigned long long simt_warp(SimtOperation, unsigned mask, unsigned long long value, int source);
int simt_block(SimtOperation, int predicate);

inline void __syncthreads() { simt_block(SimtOperation::SYNC, 0); }
inline int __syncthreads_or(int predicate) { return simt_block(SimtOperation::BALLOT, predicate); }
inline void __syncwarp(unsigned mask) { simt_warp(SimtOperation::SYNC, mask, 0, 0); }

inline unsigned __ballot_sync(unsigned mask, int predicate) {
  return simt_warp(SimtOperation::BALLOT, mask, predicate != 0, 0);
}

inline int __reduce_max_sync(unsigned mask, int value) {
  return simt_warp(SimtOperation::MAX, mask, value, 0);
}

inline int __ffs(unsigned bits) { return __builtin_ffs(bits); }

template <class To, class From>
To simt_bits(From from) {
  To to{};
  memcpy(&to, &from, sizeof(To) < sizeof(From) ? sizeof(To) : sizeof(From));
  return to;
}

template <class T>
T __shfl_sync(unsigned mask, T value, int lane) {
  static_assert(sizeof(T) <= 8);
  const auto bits = simt_bits<unsigned long long>(value);
  return simt_bits<T>(simt_warp(SimtOperation::SHUFFLE, mask, bits, lane));
}

template <class T>
T __shfl_xor_sync(unsigned mask, T value, int distance) {
  return __shfl_sync(mask, value, threadIdx.x % 32 ^ distance);
}

// Threads are switched only at the calls above.
inline int atomicAdd(int* address, int value) { return (*address += value) - value; }

inline long long __double_as_longlong(double x) { return simt_bits<long long>(x); }
inline double __longlong_as_double(long long x) { return simt_bits<double>(x); }
