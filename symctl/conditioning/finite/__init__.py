"""Floating-point numbers, polynomials, matrices and models, and the solvers over them.

`digits_study` hands these to the user's function. They are opaque: no exact function can read one,
so whatever depends on the data is either computed in floating point or refused.
"""
