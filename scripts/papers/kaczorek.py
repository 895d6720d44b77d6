"""Examples 5.3 and 6.3, and counterexamples to two theorems."""

from itertools import product
from typing import Any

import sympy
from matplotlib import pyplot

from symctl import DelaySystem, Table, positive_realization, s, tf, z

TITLE = "Kaczorek: positive systems with delays"

EXAMPLE_5_3 = "(2z^5 - z^4 - z^3 - 4z^2 - 3z - 2)/(z^5 - z^4 - 2z^2 - z - 1)"
EXAMPLE_6_3 = (
    "2 + (s^2 - (w^2 + 2w - 3)s - (w^2 + 2w - 2))"
    "/(s^3 - (w^2 + 2w - 1)s^2 - (w^2 + 2)s - (2w^2 + w + 1))"
)
PRINTED_5_3 = DelaySystem(["[0 0; 1 1]", "[0 0; 1 0]", "[0 1; 0 2]"], [1, 1], [1, 0], 2)
PRINTED_6_3 = DelaySystem(
    ["[0 1 0; 0 0 1; 1 2 -1]", "[0 0 0; 0 0 0; 1 0 2]", "[0 0 0; 0 0 0; 2 1 1]"],
    [0, 1, 1],
    [1, 1, 0],
    2,
    var=s,
)
SWAP = DelaySystem(["[0 1; 1 0]", "[0 0; 1 0]"], [1, 0])


def compared(printed: DelaySystem, T: str) -> Table:
    """The paper's matrices beside those found from its transfer function."""
    found = positive_realization(T, printed.delays)
    names = [*(f"A{k}" for k in range(printed.delays + 1)), "b", "c", "d"]
    pairs = zip(*((*x.A, x.B, x.C, x.D) for x in (printed, found)), strict=True)
    rows = [(name, *pair, pair[0] == pair[1]) for name, pair in zip(names, pairs, strict=True)]
    return Table(("matrix", "printed", "recomputed", "agrees"), tuple(rows))


def coefficient_matrix(system: DelaySystem) -> Any:
    """H, whose column i·n + j holds the coefficients of entry (j, i) of adj M."""
    adjugate, variables = system.pencil().adjugate().to_sympy(), (s, z, sympy.Symbol("w"))
    places = product(range(system.order), repeat=2)
    columns = [sympy.Poly(adjugate[j, i], *variables).as_dict() for i, j in places]
    monomials = sorted(set().union(*columns))
    return sympy.Matrix([[column.get(m, 0) for column in columns] for m in monomials])


def shortest_solution() -> Table:
    H, printed = coefficient_matrix(PRINTED_6_3), (PRINTED_6_3.B * PRINTED_6_3.C).reshape(9, 1)
    rows = (("printed", *printed), ("least norm", *(H.pinv() * H * printed)))
    return Table(("x", *range(1, 10)), rows)


def tables() -> dict[str, Any]:
    shift = DelaySystem(["[0 0 0; 1 0 0; 0 1 0]"], "[1 0; 0 1; 0 1]")
    best = SWAP.minimum_energy([3, 1], 3)
    energies = (
        ("closed form", *best.closed_form, best.closed_form_cost),
        ("optimum", *best.inputs, best.cost),
    )
    return {
        "Example 5.3: the transfer function": tf(EXAMPLE_5_3),
        "Example 5.3: its realization with two delays": compared(PRINTED_5_3, EXAMPLE_5_3),
        "Example 6.3: its realization with two delays": compared(PRINTED_6_3, EXAMPLE_6_3),
        "Example 6.3: the solution that Lemma A takes is not the printed one": shortest_solution(),
        "Theorem 4.3 would ask for three steps here": shift.reachability(),
        "Theorem 4.5: the closed form can go negative": Table(
            ("input", "u(0)", "u(1)", "u(2)", "energy"), energies
        ),
    }


def figures() -> dict[str, Any]:
    targets = [sympy.Rational(k, 20) for k in range(81)]
    optima = [SWAP.minimum_energy([x, 1], 3) for x in targets]
    _, ax = pyplot.subplots(figsize=(5, 3.2), layout="constrained")
    for i in range(3):
        (line,) = ax.plot(targets, [best.inputs[i] for best in optima], label=f"$u({i})$")
        ax.plot(targets, [best.closed_form[i] for best in optima], ":", color=line.get_color())
    ax.set(xlabel="$x$ in the target $(x, 1)$", ylabel="input")
    ax.legend()
    caption = "Inputs of least energy: non-negative (solid), and the closed form (dotted)"
    return {"minimum-energy": (caption, ax)}
