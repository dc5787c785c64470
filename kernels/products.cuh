// The sums that verification is made of, each with the size of its terms.
#pragma once
#include "extract.cuh"
#include "pivot.cuh"

// The matrix, or its transpose, times a vector.
struct Product {
  Vector value, size;
  Vector norm;  // the largest entry of each slice; it may share the vector of `size`
};

template <bool by_row>
STEP void multiply(const Tableau& t, Vector vector, Product product) {
  (by_row ? t.rows : t.columns).each(t.team, [&](const Slice& slice) {
    double value = 0, size = 0, norm = 0;
    each_given_entry<by_row>(t, slice, [&](int k, double entry) {
      value = fma(entry, vector[k], value);
      size = fma(fabs(entry), fabs(vector[k]), size);
      norm = larger(norm, entry);
    });
    value = slice.sum(value);
    size = slice.sum(size);
    norm = slice.largest(norm);
    if (slice.leads) {
      product.norm[slice.index] = norm;
      product.value[slice.index] = value;
      product.size[slice.index] = size;
    }
  });
}

STEP bool within(double value, double slack, Bounds b) {
  return value >= b.lower - slack && value <= b.upper + slack && is_finite(value + slack);
}

template <class Value>
STEP double largest_of(const Tableau& t, int count, Value value) {
  double largest = 0;
  t.team.each(count, [&](int k) { largest = larger(largest, value(k)); });
  return t.team.largest(largest);
}

STEP double largest_in(const Tableau& t, int count, Vector vector) {
  return largest_of(t, count, [&](int k) { return vector[k]; });
}

// A sum over the team, with the size of its terms.
struct Total {
  double value = 0, size = 0;

  STEP void add(double term) {
    value += term;
    size += fabs(term);
  }

  STEP Total over(Team& team) const {
    const double sum = team.sum(value);
    return {sum, team.sum(size)};
  }
};

STEP Total objective(const Tableau& t, Vector costs, Vector x) {
  Total total;
  t.team.each(t.n, [&](int j) { total.add(costs[j] * x[j]); });
  return total.over(t.team);
}
