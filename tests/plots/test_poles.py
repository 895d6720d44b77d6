import sys

import numpy as np
import pytest
from matplotlib.figure import Figure

from symctl import InputError, SymctlError, plot_poles_zeros, plot_root_locus, tf


@pytest.fixture
def ax():
    return Figure().subplots()


def test_poles_and_zeros_in_the_delta_disc(ax):
    assert plot_poles_zeros(tf("(delta + 1)/(delta + 3)^2", dt=0.5), ax=ax) is ax
    marks = {line.get_label(): list(line.get_xdata()) for line in ax.lines}
    assert marks["poles"] == [-3, -3] and marks["zeros"] == [-1]
    assert (ax.patches[0].center, ax.patches[0].radius) == ((-2, 0), 2)
    assert "delta" in ax.get_xlabel()


def test_root_locus_solves_the_characteristic_equation(ax):
    plot_root_locus("(2s + 6)/(s^2 + s)", gains=[0.5, 1, 4], ax=ax)
    for line in ax.lines[:2]:
        points = line.get_xdata() + 1j * line.get_ydata()
        assert np.allclose(-(points**2 + points) / (2 * points + 6), [0.5, 1, 4])


def test_errors(ax, monkeypatch):
    with pytest.raises(InputError, match="give k a value"):
        plot_root_locus("k/s", ax=ax)
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(SymctlError, match="'plot' extra"):
        plot_poles_zeros("1/s")
