"""The four operators."""

import sympy

s, z, delta, q = sympy.symbols("s z delta q")
OPERATOR_NAMES = ("s", "z", "delta", "q")
