"""A Pyomo model as a function of its mutable Params and fixed Vars."""
