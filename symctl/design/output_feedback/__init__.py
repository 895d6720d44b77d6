"""Pole placement by static output feedback, u = −K·y.

The closed-loop polynomial is linear in the minors π of [I K], so the problem is E·π = 0 on a
Grassmannian (`grassmann`, `problem`). The modules with a leading underscore use NumPy and only
guess; `discs`, `exact` and `forms` prove, and `solvers` chooses among the methods.
"""
