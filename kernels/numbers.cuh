// Small helpers on float64. Magnitudes are compared as integers: that gives NaN a fixed place in
// the order, so every thread picks the same winner, and spares the float64 units of consumer GPUs.
#pragma once

#define STEP __device__ __forceinline__

using Bits = long long;
constexpr Bits EXPONENT_BITS = 0x7ff0000000000000;

STEP double infinity() { return __longlong_as_double(EXPONENT_BITS); }
STEP double not_a_number() { return __longlong_as_double(0x7ff8000000000000); }

STEP Bits magnitude(double x) { return __double_as_longlong(x) & 0x7fffffffffffffff; }
STEP bool is_finite(double x) { return magnitude(x) < EXPONENT_BITS; }
STEP bool is_nan(double x) { return magnitude(x) > EXPONENT_BITS; }

// Of two magnitudes. NaN is the largest of all.
STEP double larger(double a, double b) {
  return __longlong_as_double(magnitude(a) > magnitude(b) ? magnitude(a) : magnitude(b));
}

STEP double smaller(double a, double b) {
  return __longlong_as_double(magnitude(a) < magnitude(b) ? magnitude(a) : magnitude(b));
}

// Both keep NaN.
STEP double clip(double x, double lower, double upper) {
  return x < lower ? lower : x > upper ? upper : x;
}

STEP double finite_part(double x) { return is_finite(x) ? x : 0.0; }
STEP double denoised(double x, double noise) { return fabs(x) <= noise ? 0.0 : x; }

STEP double positive_part(double x) { return x < 0 ? 0.0 : x; }

// The power of two at or below a normal number.
STEP double leading_power(double x) { return __longlong_as_double(magnitude(x) & EXPONENT_BITS); }

// 1 / x for a power of two, exactly and without a division.
STEP double reciprocal(double power) {
  const Bits bits = (Bits(2046) << 52) - __double_as_longlong(power);
  return __longlong_as_double(bits ? bits : Bits(1) << 51);  // 2^-1023 is subnormal
}

// The float32 of these bits. A conversion would lose the subnormal ones, as CuPy sets -ftz=true.
STEP double widened(unsigned bits) {
  const Bits size = Bits(bits & 0x7fffffff) << 29;
  const double value = bits << 1 >= 0xff000000 ? __longlong_as_double(size | EXPONENT_BITS)
                                               : __longlong_as_double(size) * 0x1p896;
  return bits >> 31 ? -value : value;
}
