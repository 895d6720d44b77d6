"""Counts and verdicts, against tableaux, lattice chains and published values."""

from functools import cache

import pytest
from matplotlib import pyplot

from symctl import (
    InputError,
    assignability,
    assignability_map,
    latex,
    schubert_formula,
    schubert_number,
    schubert_parity,
    wronski_degree,
)


def tableaux(m, p, sign=1):
    """Standard tableaux of an m×p rectangle; with sign -1, signed by their inversions."""

    @cache
    def count(rows):
        if not any(rows):
            return 1
        corners = [i for i, row in enumerate(rows) if row > (rows[i + 1] if i + 1 < m else 0)]
        return sum(
            sign ** sum(rows[i + 1 :]) * count((*rows[:i], rows[i] - 1, *rows[i + 1 :]))
            for i in corners
        )

    return abs(count((p,) * m))


@pytest.mark.parametrize("m", range(1, 7))
def test_counts_are_those_of_tableaux(m):
    for p in range(1, 7):
        assert schubert_number(m, p) == tableaux(m, p) == schubert_formula(m, p).doit()
        assert wronski_degree(m, p) == tableaux(m, p, -1)


def test_published_counts():
    sizes = (3, 4), (2, 7), (2, 8), (4, 4), (2, 9), (3, 5), (3, 6), (4, 5)
    assert [schubert_number(*x) for x in sizes] == [
        462,
        429,
        1430,
        24024,
        4862,
        6006,
        87516,
        1662804,
    ]
    assert [wronski_degree(*x) for x in sizes] == [2, 5, 0, 0, 14, 0, 12, 12]


@pytest.mark.parametrize(
    ("m", "p", "counts"),
    [
        (2, 2, [8, 32]),
        (2, 3, [55, 610]),
        (4, 2, [364, 9842]),
        (3, 3, [2730, 174762]),
        (3, 4, [135660, 39201890]),
        (1, 5, [1, 1]),
    ],
)
def test_dynamic_compensators(m, p, counts):
    assert [schubert_number(m, p, order) for order in (1, 2)] == counts
    assert schubert_parity(m, p, order=1) == counts[0] % 2


def test_parity_rule():
    sizes = [(m, p) for m in range(1, 9) for p in range(1, 34)]
    assert all(schubert_parity(m, p) == schubert_number(m, p) % 2 for m, p in sizes)
    assert schubert_parity(2, 2**80 - 1) == 1


@pytest.mark.parametrize(
    ("sizes", "region", "generic", "reason"),
    [
        ((1, 4, 4), "I", True, "odd-degree"),
        ((1, 3, 4), "III", False, "dimension"),
        ((2, 2, 3), "I", True, "kimura"),
        ((2, 2, 4), "II", False, "even-even"),
        ((2, 2, 5), "III", False, "dimension"),
        ((2, 3, 5), "II", True, "wang"),
        ((2, 3, 6), "II", True, "odd-degree"),
        ((2, 4, 7), "II", True, "wang"),
        ((2, 4, 8), "II", False, "even-even"),
        ((3, 3, 8), "II", True, "wang"),
        ((3, 3, 9), "II", False, "certified-counterexample"),
        ((5, 2, 10), "II", False, "certified-counterexample"),
        ((2, 6, 12), "II", False, "even-even"),
        ((3, 4, 12), "II", False, "certified-counterexample"),
        ((2, 7, 14), "II", True, "odd-degree"),
        ((3, 5, 15), "II", None, "even-degree"),
        ((2, 8, 16), "II", False, "even-even"),
        ((4, 4, 16), "II", False, "even-even"),
        ((2, 9, 18), "II", None, "even-degree"),
    ],
)
def test_verdicts(sizes, region, generic, reason):
    m, p, n = sizes
    for verdict in assignability(m, p, n), assignability(p, m, n):
        assert (verdict.region, verdict.generic, verdict.reason) == (region, generic, reason)
        assert reason in repr(verdict) and reason in latex(verdict)


def test_a_verdict_is_not_a_truth_value():
    with pytest.raises(TypeError, match="generic"):
        bool(assignability(2, 2, 5))


@pytest.mark.parametrize(
    ("n", "counts", "critical"),
    [
        (4, [10, 1, 5], [(2, 2)]),
        (6, [21, 5, 10], [(2, 3), (3, 2)]),
        (7, [28, 7, 14], []),
        (8, [36, 12, 16], [(2, 4), (4, 2)]),
        (9, [45, 16, 20], [(3, 3)]),
        (10, [55, 22, 23], [(2, 5), (5, 2)]),
        (12, [78, 37, 29], [(2, 6), (3, 4), (4, 3), (6, 2)]),
        (16, [136, 75, 45], [(2, 8), (4, 4), (8, 2)]),
    ],
)
def test_maps(n, counts, critical):
    chart = assignability_map(n)
    assert (list(chart.counts.values()), list(chart.critical)) == (counts, critical)


def test_map_as_table_and_plot():
    chart = assignability_map(15, size=6)
    assert "6006 unknown" in chart.table().to_csv() and r"\toprule" in latex(chart)
    ax = chart.plot()
    assert sum(len(points.get_offsets()) for points in ax.collections) == 36
    assert [note.get_text() for note in ax.texts] == ["6006", "6006"]
    line, hyperbola = (curve.get_xydata() for curve in ax.lines)
    assert line.sum(1) == pytest.approx(15) and hyperbola.prod(1) == pytest.approx(15)
    pyplot.close(ax.figure)


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (schubert_number, (0, 2), "m must be a positive integer"),
        (schubert_number, (2, 2.0), "p must be"),
        (schubert_number, (2, 2, -1), "order must be"),
        (schubert_number, (10**5, 10**5), "too large"),
        (schubert_number, (9, 9, 90), "too large"),
        (schubert_formula, (1.5, 2), "m must be"),
        (assignability, (2, 2, True), "n must be"),
        (assignability_map, (10**6,), "too large"),
    ],
)
def test_bad_sizes(call, arguments, message):
    with pytest.raises(InputError, match=message):
        call(*arguments)
