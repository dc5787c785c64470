"""A sparse LU factorisation of a basis, its solves and its updates. It knows no simplex method."""
