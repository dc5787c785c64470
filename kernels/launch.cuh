// The one argument of every entry point. The host reads its NumPy dtype from these declarations
// (backends/cuda/layout.py), so keep to one field a line, in an order that needs no padding.
#pragma once
#include "settings.cuh"  // generated from settings.py: the constants, and struct Controls

template <class T>
struct Input {
  const T* data;
  long long step;  // elements from one member to the next: 0 if they share the array
};

// One entry of an array that `vary` made. The samples come block after block, each with a row for
// every member of the launch.
struct Place {
  double base;
  long long before;  // samples in the earlier blocks
  int width;         // of its block; 0 if every member has `base`
  int column;
};

// An input of real numbers: either all of each member's, or only its samples.
struct Reals {
  const char* data;
  long long step;
  const int* which;     // for each member, the one in `data` that it repeats; or null
  const Place* places;  // null if `data` holds whole members
  long long is_float32;
};

// The rows, or the columns, of a shared matrix without their zeros.
struct Sparse {
  const int* starts;
  const int* indices;
  const double* values;
};

// The bases that members with a shared matrix start from; see pool.cuh.
struct Pool {
  double* entries;
  const signed char* statuses;  // of each cached basis
  const int* parameters;       // the costs and bounds that a score depends on
  const double* reference;   // the value of each parameter ...
  const double* scores;      // ... for which the entries score this much,
  const double* slopes;      // and how that changes: by parameter, then by cached basis
  int size;
  int parameter_count;
};

struct Launch {
  // The chunk, as in chunk.py. The data of `start` may be null.
  Reals c;
  Reals A;
  Reals row_lb;
  Reals row_ub;
  Reals A_eq;
  Reals b_eq;
  Reals lb;
  Reals ub;
  Input<int> budget;
  Input<signed char> start;
  Controls controls;

  // In the place of A, A_eq and `start`, for a kernel that is LOW_RANK.
  Sparse rows;
  Sparse columns;
  Pool pool;

  // The answers.
  signed char* status;
  int* nit;
  double* fun;
  double* x;
  double* row_activity;
  double* row_duals;
  double* reduced_costs;
  signed char* basis;
  double* cost_range;  // both null, unless they are wanted
  double* rhs_range;

  int* counter;     // the next member that no team has taken
  double* scratch;  // what each team keeps in global memory

  int size;
  int m;
  int n;
  int m_eq;      // the last rows, which come from A_eq
  int interval;  // pivots after which a tableau is rebuilt from the data

  // The plan, as in backends/cuda/plan.py.
  int stride;         // words from one row of a tableau to the next
  int words;          // that a team has in shared memory ...
  int scratch_words;  // ... and in global memory
  int most_updates;
  int row_split;     // log2 of the threads that share a row ...
  int column_split;  // ... and a column
  int vectors_in_shared;
  long long matrix_stride;  // of the block's copy of a pool's matrix; 0 if it has none
};
