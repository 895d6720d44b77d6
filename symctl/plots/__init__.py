"""Matplotlib figures. Each takes ``ax=`` and returns the axes."""
