"""Loops whose controller is redesigned as they run. The designs are exact, the signals floats."""
