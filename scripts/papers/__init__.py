"""The tables and figures of the source papers, recomputed through the public interface.

Each module has ``TITLE``, ``tables()`` giving {caption: a symctl Table, value or result}, and
``figures()`` giving {file stem: (caption, Matplotlib axes)}.
"""
