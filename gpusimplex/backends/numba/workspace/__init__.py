"""How compiled code sees the memory that it works in, and the ways to walk it."""
