"""Conditioning, backward errors and studies against digits of precision."""
