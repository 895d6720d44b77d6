from .exchange.interop import to_control as to_control
from .exchange.interop import to_numpy as to_numpy
from .exchange.interop import to_scipy as to_scipy
from .exchange.interop import to_sympy_control as to_sympy_control
from .exchange.papers import derivation as derivation
from .exchange.papers import document as document
from .plots.poles import plot_poles_zeros as plot_poles_zeros
from .plots.poles import plot_root_locus as plot_root_locus
