import json
import subprocess
import sys

import pytest
import sympy as sp
from support import ROOT

from symctl import load
from symctl.cli import main

PLANT = str(ROOT / "docs" / "examples" / "plant.toml")


def test_place(capsys):
    assert main(["place", PLANT, "--poles", "-1+1j", "-1-1j", "-2", "-1/2", "--json"]) == 0
    gain, G = sp.Matrix(json.loads(capsys.readouterr().out)["K"]), load(PLANT)
    assert set((G.A - G.B * gain).eigenvals()) == {-1 + sp.I, -1 - sp.I, -2, -sp.S.Half}


@pytest.mark.parametrize("command", [["analyze"], ["place", "--poles", "(s+1)^4"]])
def test_latex(command, capsys):
    assert main([command[0], PLANT, *command[1:], "--latex"]) == 0
    assert r"\begin{bmatrix}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["analyze", "absent.toml"], "cannot read"),
        (["analyze", "1/(s +"], "character"),
        (["place", PLANT, "--poles", "-1"], "4 poles"),
    ],
)
def test_bad_input(arguments, cause, capsys):
    assert main(arguments) == 2
    printed = capsys.readouterr()
    assert cause in printed.err and not printed.out


def run(*arguments, typed=""):
    command = [sys.executable, *arguments]
    return subprocess.run(command, input=typed, capture_output=True, text=True, check=True).stdout


def test_prompt():
    assert "[-2, -1]" in run("-m", "symctl", typed="tf(1/(s**2 + 3*s + 2)).poles()\n")


def test_import_is_light_and_changes_nothing():
    program = """
import sys, flint, mpmath
before = flint.ctx.prec, mpmath.mp.prec
from symctl import *
assert (flint.ctx.prec, mpmath.mp.prec) == before
print(sorted({"numpy", "scipy", "matplotlib", "control", "dask", "tqdm"} & set(sys.modules)))
"""
    assert run("-c", program) == "[]\n"
