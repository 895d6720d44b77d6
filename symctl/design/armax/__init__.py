"""Prediction and minimum variance control of the plant A·y(t) = B·u(t − d) + C·v(t)."""
