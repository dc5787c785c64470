// The one argument of every entry point. The host reads its NumPy dtype from these declarations
// (backends/cuda/layout.py), so keep to one field a line, in an order that needs no padding.
#pragma once
#include "settings.cuh"  // generated from settings.py: the constants, and struct Controls

template <class T>
struct Input {
  const T* data;
  long long step;  // elements from one member to the next: 0 if they share the array
};

struct Launch {
  // The chunk, as in chunk.py. The data of `start` may be null.
  Input<double> c;
  Input<double> A;
  Input<double> row_lb;
  Input<double> row_ub;
  Input<double> A_eq;
  Input<double> b_eq;
  Input<double> lb;
  Input<double> ub;
  Input<int> budget;
  Input<signed char> start;
  Controls controls;

  // The answers.
  signed char* status;
  int* nit;
  double* fun;
  double* x;
  double* row_activity;
  double* row_duals;
  double* reduced_costs;
  signed char* basis;

  int* counter;     // the next member that no team has taken
  double* anchor;   // the workspace that all members start from, or null
  double* scratch;  // a workspace for each block, if tableaus are in global memory

  int size;
  int m;
  int n;
  int m_eq;  // the last rows, which come from A_eq

  // The plan, as in backends/cuda/plan.py.
  int stride;        // words from one row of a tableau to the next
  int words;         // of one workspace: the tableau, then the vectors
  int row_split;     // log2 of the threads that share a row ...
  int column_split;  // ... and a column
  long long vectors_in_shared;
};
