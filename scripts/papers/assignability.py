"""The Schubert numbers, the maps of the (m, p) plane, and the sizes that the paper leaves open."""

from pathlib import Path
from typing import Any

from matplotlib import pyplot

from symctl import (
    NoSolution,
    Table,
    assignability,
    assignability_map,
    load,
    output_gains,
    place_output,
    real_gain_share,
    schubert_formula,
    schubert_number,
    wronski_degree,
)

TITLE = "The conditions of Kimura and Wang: static output feedback"

EXAMPLES = Path(__file__).resolve().parents[2] / "docs" / "examples"
PRINTED = {
    (2, 2): 2,
    (2, 3): 5,
    (2, 4): 14,
    (3, 3): 42,
    (2, 5): 42,
    (2, 6): 132,
    (3, 4): 432,
    (2, 8): 1430,
    (4, 4): 24024,
}
PRINTED_POINTS = {
    4: [(2, 2)],
    6: [(2, 3)],
    7: [],
    8: [(2, 4)],
    9: [(3, 3)],
    10: [(2, 5)],
    12: [(2, 6), (3, 4)],
    16: [(2, 8), (4, 4)],
}
WORDS = {True: "yes", False: "no", None: "unknown"}


def counterexample(m: int, p: int) -> tuple[Any, ...]:
    """A, B, C and the poles of a problem with no real gain."""
    G = load(EXAMPLES / f"no-real-gain-{m}x{p}.toml")
    return G.A, G.B, G.C, [-1] * G.order


def counts() -> Table:
    rows = tuple(
        (
            (m, p),
            printed,
            schubert_number(m, p),
            wronski_degree(m, p),
            WORDS[assignability(m, p, m * p).generic],
        )
        for (m, p), printed in PRINTED.items()
    )
    return Table(("(m, p)", "printed", "recomputed", "Wronski degree", "assignable"), rows)


def regions() -> Table:
    rows = []
    for n, printed in PRINTED_POINTS.items():
        chart = assignability_map(n)
        points = [(m, p) for m, p in chart.critical if m <= p]
        rows.append((n, printed or "none", points or "none", *chart.counts.values()))
    return Table(("n", "printed", "recomputed", "I", "II", "III"), tuple(rows))


def refusals() -> Table:
    rows = []
    for size in (2, 4), (2, 5), (3, 3), (3, 4):
        found = output_gains(*counterexample(*size))
        try:
            is_proved = not place_output(*counterexample(*size))
        except NoSolution as refusal:
            is_proved = refusal.obstruction.verify() and refusal.obstruction.robust
        rows.append((size, len(found.gains), len(found.real), found.complete, is_proved))
    return Table(("(m, p)", "gains", "real", "complete", "definite form"), tuple(rows))


def shares() -> Table:
    rows = []
    for poles in "real", "stable", "pairs", "spectrum", "coefficients", "(s + 1)^4":
        estimate = real_gain_share(2, 2, poles=poles, samples=100_000)
        interval = "{:.1%} to {:.1%}".format(*estimate.interval)
        rows.append((poles, f"{estimate.share:.1%}", interval))
    return Table(("poles", "share", "95% interval"), tuple(rows))


def tables() -> dict[str, Any]:
    return {
        "The number of complex gains when mp = n": schubert_formula(),
        "Schubert numbers, and whether a generic plant has a real gain for every target": counts(),
        "The sizes with mp = n and 2 ≤ m ≤ p, and the number of sizes in each region": regions(),
        "The map for n = 9": assignability_map(9).table(),
        "Plants for which no real gain puts every pole at −1": refusals(),
        "Problems with a real gain for m = p = 2 (printed: 85%, with no distribution)": shares(),
    }


def figures() -> dict[str, Any]:
    _, grid = pyplot.subplots(4, 2, figsize=(6.4, 9.6), layout="constrained")
    for n, ax in zip(PRINTED_POINTS, grid.flat, strict=True):
        legend = assignability_map(n, size=min(n, 10)).plot(ax).get_legend()
        legend.set_visible(n == 16)
    single = assignability_map(12).plot(pyplot.subplots(figsize=(6, 4), layout="constrained")[1])
    return {
        "assignability-maps": ("The (m, p) plane for each n of the paper", grid[0, 0]),
        "assignability-12": ("The (m, p) plane for 12 states", single),
    }
