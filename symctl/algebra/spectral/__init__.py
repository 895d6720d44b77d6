"""Spectral factors of polynomials and polynomial matrices, in s, z, δ and q⁻¹."""
