"""Positive systems with delays."""
