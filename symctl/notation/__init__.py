"""Text to terms, and terms to text and LaTeX. Nothing here evaluates a string."""
