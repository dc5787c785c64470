"""Everything between a Problem and its BatchResult that is not a pivot, once for all backends."""
