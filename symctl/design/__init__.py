"""Controller design, one module or subpackage a method."""
