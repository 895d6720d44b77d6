import os

import pytest
import sympy as sp

from symctl import DelaySystem, InputError, delta, load, q, s, save, ss, tf

k, period = sp.symbols("k T", positive=True)
MODELS = {
    "symbols": lambda: ss([[k, "sqrt(2)"], ["exp(1)", "E + I"]], [1, 1j], [1, 0], dt=period),
    "odd names": lambda: tf(sp.Symbol('a "b"\\') / (s + sp.Symbol("pi") + sp.pi)),
    "long": lambda: ss(sp.Rational(10**5000 + 1, 3), 1, 1, var=delta, dt=0.1),
    "backward": lambda: tf([["1/(q - 0.5)", k / q]]),
    "rounded": lambda: tf("1/(3s + 1)").evalf(5) ** 2,
    "static": lambda: ss(tf([[1, 2], [3, 4], [5, 6]])),
    "delays": lambda: DelaySystem([[[k, 1], [0, 0]], "[0 0; 1/3 0]"], [0, 1], dt=2).evalf(4),
    "continuous delays": lambda: DelaySystem([-2, 1], var=s),
    "own variable": lambda: tf("1/(p + q)", var="p", dt=True),
}


@pytest.mark.parametrize("suffix", [".json", ".toml"])
@pytest.mark.parametrize("name", MODELS)
def test_round_trip(tmp_path, suffix, name):
    model, path = MODELS[name](), tmp_path / f"plant{suffix}"
    save(model, path)
    back = load(path)
    assert back == model and (back.dt, back.digits) == (model.dt, model.digits)
    assert back.parameters == model.parameters


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", '{"A": [[0.1000000000000000000000001]], "B": [[1]], "C": [[1]], "note": 1}'),
        ("a.toml", "A = [[0.1000000000000000000000001]]\nB = [[1]]\nC = [[1]]"),
    ],
)
def test_numbers_never_pass_through_a_float(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert load(tmp_path / name).A[0] == sp.Rational(10**24 + 1, 10**25)


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    path = tmp_path / "plant.json"
    save("1/s", path)

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(InputError, match="No space"):
        save("2/s", path)
    assert load(path) == 1 / s and list(tmp_path.iterdir()) == [path]
