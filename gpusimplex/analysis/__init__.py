"""What a solved batch means: worked out from problems, bases and results, for every backend."""
