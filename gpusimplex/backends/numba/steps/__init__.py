"""The steps of the simplex method, under the names that they have in the NumPy backend."""
