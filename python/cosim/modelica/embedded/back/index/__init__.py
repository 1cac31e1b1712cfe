"""Index reduction: which variables are states, and the equations that give the others' derivatives.

`differentiation` finds the constraints that tie differentiated variables, `selection` decides
which of those follow from the constraints, and `projection` serves where no such choice is safe.
"""
