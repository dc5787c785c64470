"""Takes the members of a sparse model through the simplex method of steps/."""
