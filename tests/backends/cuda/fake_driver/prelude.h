// What NVRTC gives the kernels that CuPy generates, beyond simt.h; and a way to launch them.
#include <assert.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include <type_traits>
#include <utility>

#include "simt.h"

#undef __shared__
#define __shared__ static  // as one block runs at a time
#undef __launch_bounds__
#define __launch_bounds__(...)
#define __host__
#define __noinline__
#define __align__(bytes) __attribute__((aligned(bytes)))

// The emulator counts threads in one dimension, and these kernels in three.
struct dim3 {
  unsigned x, y, z;
  unsigned count() const { return x * y * z; }
  dim3 place(unsigned k) const { return {k % x, k / x % y, k / (x * y)}; }
};
static dim3 gridDim, block_shape, block_place;
inline unsigned& flat_thread() { return threadIdx.x; }
#define blockDim block_shape
#define blockIdx block_place
#define threadIdx block_shape.place(flat_thread())
constexpr int warpSize = 32;

// A thread that has returned holds up no barrier: it goes on voting that it has nothing to do.
#define __syncthreads() __syncthreads_or(1)
inline void __syncwarp() { __syncwarp(~0u); }
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int distance, int) {
  return __shfl_xor_sync(mask, value, distance);
}
template <class T>
T __shfl_up_sync(unsigned mask, T value, int distance, int width = warpSize) {
  const int lane = flat_thread() % warpSize;
  return __shfl_sync(mask, value, lane % width < distance ? lane : lane - distance);
}

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __clz(unsigned x) { return x ? __builtin_clz(x) : 32; }
inline int __clzll(unsigned long long x) { return x ? __builtin_clzll(x) : 64; }
inline float __int_as_float(int x) { return simt_bits<float>(x); }
inline int __float_as_int(float x) { return simt_bits<int>(x); }
inline unsigned short __float2half_rn(float x) { return simt_bits<unsigned short>(_Float16(x)); }
inline float __half2float(unsigned short x) { return simt_bits<_Float16>(x); }
#define __half_as_ushort(value) __half_raw(value).x
#define __ushort_as_half(x) half(__half_raw{x})

template <class A, class B>
using Common = typename std::enable_if_t<std::is_arithmetic_v<A> && std::is_arithmetic_v<B>,
                                         std::common_type<A, B>>::type;
// As CUDA's, these prefer a number to NaN.
template <class A, class B>
Common<A, B> min(A a, B b) { return b < a || a != a ? b : a; }
template <class A, class B>
Common<A, B> max(A a, B b) { return b > a || a != a ? b : a; }

// Threads are switched only where they meet, so nothing comes between a read and a write.
#define ATOMIC(name, result)                                    \
  template <class T, class U>                                   \
  Common<T, U> name(T* address, U value) {                      \
    const T old = *address;                                     \
    return *address = result, old;                              \
  }
ATOMIC(atomicAdd, old + value)
ATOMIC(atomicSub, old - value)
ATOMIC(atomicMin, min(old, value))
ATOMIC(atomicMax, max(old, value))
ATOMIC(atomicAnd, old & value)
ATOMIC(atomicOr, old | value)
ATOMIC(atomicXor, old ^ value)

#include <cupy/carray.cuh>
#include <cupy/complex.cuh>
#include <cupy/float16.cuh>
#include <cupy/math_constants.h>

extern "C" const char* simt_launch(void (*)(const void*), const void*, unsigned, unsigned, size_t,
                                   uint64_t);

// Returns null, or what went wrong. Threads that never meet run one after the other on one fibre.
inline const char* run_grid(void (*thread)(const void*), const void* values, const dim3* shape,
                            bool cooperate) {
  static void (*each_thread)(const void*);
  each_thread = thread, gridDim = shape[0], blockDim = shape[1];
  auto all_threads = [](const void* values) {
    for (unsigned b = 0; b < gridDim.count(); ++b) {
      blockIdx = gridDim.place(b);
      for (flat_thread() = 0; flat_thread() < blockDim.count(); ++flat_thread()) each_thread(values);
    }
  };
  auto one_thread = [](const void* values) {
    each_thread(values);
    while (__syncthreads_or(0)) {
    }
  };
  if (!cooperate) return simt_launch(all_threads, values, 1, 1, 0, 0);
  for (unsigned b = 0; b < gridDim.count(); ++b) {
    blockIdx = gridDim.place(b);
    if (const char* why = simt_launch(one_thread, values, 1, blockDim.count(), 0, b)) return why;
  }
  return nullptr;
}

template <class... Parameters, size_t... K>
void call_with(void (*kernel)(Parameters...), void* const* values, std::index_sequence<K...>) {
  kernel(*static_cast<Parameters*>(values[K])...);
}

struct Sizes {
  int bytes[64];  // of each parameter, and then zeros
};

template <class>
struct Signature;
template <class... Parameters>
struct Signature<void (*)(Parameters...)> {
  static constexpr Sizes sizes = {{sizeof(Parameters)...}};
  static constexpr std::index_sequence_for<Parameters...> places = {};
};

#define EXPORTED extern "C" __attribute__((visibility("default")))
#define EXPORT_KERNEL(...)                                                             \
  constexpr auto exported_kernel = __VA_ARGS__;                                        \
  using Exported = Signature<std::remove_const_t<decltype(exported_kernel)>>;          \
  EXPORTED const Sizes parameter_sizes = Exported::sizes;                              \
  EXPORTED const char* launch(const void* values, const dim3* shape, bool cooperate) { \
    auto thread = [](const void* values) {                                             \
      call_with(exported_kernel, static_cast<void* const*>(values), Exported::places); \
    };                                                                                 \
    return run_grid(thread, values, shape, cooperate);                                 \
  }
