"""Step and Bode plots."""

import numpy as np
import pytest
from matplotlib import pyplot

from symctl import InputError, plot_bode, plot_step, step_response


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_step():
    ax = plot_step("[1/(s + 1) 2]", 3, label=r"$\nonsense$")
    t, y = ax.lines[0].get_data()
    np.testing.assert_allclose(y, 1 - np.exp(-t), atol=1e-12)
    ax.figure.canvas.draw()  # which fails if the label is read as mathtext
    assert ax.get_legend().get_texts()[1].get_text().endswith(r"$u_{2} \to y_{1}$")
    held = step_response("1/(z - 1/2)", steps=3, exact=True).plot().lines[0]
    assert held.get_drawstyle() == "steps-post" and list(held.get_ydata()) == [0, 1, 1.5]


def test_bode():
    gain, phase = plot_bode("10/s^3", [1, 10])
    assert gain.lines[0].get_ydata() == pytest.approx([20, -40])
    assert phase.lines[0].get_ydata() == pytest.approx([-270, -270])
    assert len(plot_bode("1/(s + 1)", ax=(gain, phase))[1].lines) == 2
    with pytest.raises(InputError, match="two axes"):
        plot_bode("1/s", ax=gain)
