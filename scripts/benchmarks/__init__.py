"""Benchmark suites. Each module with a ``cases()`` function is one."""
