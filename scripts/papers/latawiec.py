"""The control zeros of both examples, and the inputs of Example 2 with two of its inverses."""

from typing import Any

from matplotlib import pyplot

from symctl import Table, inverse_count, inverses, perfect_control, plot_control_zeros, tau_inverse

TITLE = "Latawiec and Hunek: inverses of polynomial matrices versus minimum variance control"

A = "1 + q^-1 + q^-2"
EXAMPLE_1 = "[2 - 1.5q^-1 + 0.01q^-2, 1 - 1.7q^-1 + 0.06q^-2]"
EXAMPLE_2 = "[2 - 3.1q^-1 + 0.6q^-2, 1 - 1.4q^-1 + 1.7q^-2]"

# The paper's zeros for each chain, in the order of `inverses`.
PRINTED_1 = (
    "0.9167±0.3653i 0.0233±0.0147i",
    "0.9227 0.0173",
    "1.0704 0.0233",
    "1.4302 0.0323",
    "0.0234 0.9283±0.3726i",
    "0.9400 0.9227 0.0173",
    "1.0936 1.0704 0.0233",
    "0.9317 0.0318 -0.0117±0.1577i",
    "0.9227 0.0173 ±0.1265i",
    "1.4302 0.0323 ±0.2151i",
    "1.0646 0.0230±0.0145i",
    "1.0704 0.0233 0.0228",
    "1.4302 0.0323 0.0316",
)
PRINTED_2 = ("1.3088±0.5818i 0.2112±0.5218i", "0.76±0.0490i")


def compared(B: str, printed: tuple[str, ...]) -> Table:
    """Each printed zero or pair beside the nearest unreduced zero."""
    rows = []
    chains = [row[1] for row in inverses(B).table().rows]
    for number, (X, chain, line) in enumerate(zip(inverses(B), chains, printed, strict=False)):
        zeros = [(complex(x), "") for x in X.zeros.evalf()]
        zeros += [(complex(x), "cancels") for x in X.cancelling_zeros.evalf()]
        for k, written in enumerate(line.split()):
            value = complex(written.replace("±", "+").replace("i", "j"))
            found, note = min(zeros, key=lambda zero: abs(zero[0] - value))
            shown = f"{found.real:.6f}" + (f"±{found.imag:.6f}i" if found.imag else "")
            error = max(abs(found.real - value.real), abs(found.imag - value.imag))
            first = ("", "") if k else (number, chain)
            rows.append((*first, written, shown, "yes" if error <= 5e-5 else "no", note))
    return Table(("no.", "chain", "printed", "recomputed", "agrees", "note"), tuple(rows))


def tables() -> dict[str, Any]:
    counts = tuple(
        (m, 13 if m == 2 else "", inverse_count(m), inverse_count(m, distinct=True))
        for m in range(6)
    )
    return {
        "Chains and distinct inverses": Table(("degree", "printed", "chains", "distinct"), counts),
        "Example 1: control zeros": compared(EXAMPLE_1, PRINTED_1),
        "Example 1: the 13 chains": inverses(EXAMPLE_1).table(),
        "Example 2: control zeros": compared(EXAMPLE_2, PRINTED_2),
        "Example 2: the 7 distinct inverses": inverses(EXAMPLE_2, distinct=True).table(),
        "Example 2: the stable inverse of the paper": tau_inverse(EXAMPLE_2, [{0}]),
    }


def _step_responses() -> Any:
    grid = pyplot.subplots(2, 2, sharex=True, figsize=(7, 3.8), layout="constrained")[1]
    for column, chain, name in zip(
        grid.T, ([], [{0}]), ("T-inverse", "τ-inverse {0}"), strict=True
    ):
        above, _ = perfect_control(A, EXAMPLE_2, 1, chain).simulate(30, 1, exact=True).plot(column)
        above.set_title(name)
    return grid[0, 0]


def figures() -> dict[str, tuple[str, Any]]:
    ax = pyplot.subplots(figsize=(5.4, 3.6), layout="constrained")[1]
    return {
        "control-zeros": (
            "Example 2: the control zeros of the distinct inverses. Filled markers are stable.",
            plot_control_zeros(inverses(EXAMPLE_2, distinct=True), ax=ax),
        ),
        "minimum-variance": (
            "Example 2: a unit step. The outputs are the same, but the T-inverse's inputs diverge.",
            _step_responses(),
        ),
    }
