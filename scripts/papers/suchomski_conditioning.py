"""Examples 2.1 to 2.5 and Tables 2.1 to 2.3: common factors, conditioning, and rounded data."""

from functools import cache, partial
from typing import Any

from matplotlib import pyplot

from symctl import (
    Table,
    approximate_gcd,
    backward_error,
    c2d,
    condition_numbers,
    delta,
    digits_study,
    diophantine,
    drop_sampling_zeros,
    gcd_indices,
    lyapunov,
    map_poles,
    period_study,
    riccati,
    rst,
    ss,
    tf,
    z,
)

TITLE = "Suchomski: common factors, conditioning, and delta against the shift"

DIGITS = [3, 4, 5, 6, 8]
PERIODS = [0.1, 0.03, 0.01, 0.003, 0.001, 0.0003, 0.0001]
PLANT = tf("(1 + 0.6s)/((1 - 0.4s)(1 + 0.3s)^2 (1 + 0.4s))")
STABLE = ss("1/((s + 1)(s + 2)(s^2 + s + 4))")
OPERATORS = {"δ": delta, "z": z}


def example_2_1() -> Any:
    return approximate_gcd(
        "x^5 + 5.503x^4 + 9.765x^3 + 7.647x^2 + 2.762x + 0.37725",
        "x^4 - 2.993x^3 - 0.7745x^2 + 2.007x + 0.7605",
    )


def example_2_2() -> tuple[Any, Any]:
    G = c2d("(s + 1)/(6s^2 + 5s + 1)", 0.01, var=delta, digits=40)
    factor = "delta^2 - 0.15delta - 0.07"
    return G.denominator * factor, G.numerator * factor


def sampled(var: Any, dt: Any = 0.05) -> Any:
    return c2d(PLANT, dt, var=var, digits=60)


def design(G: Any, cancel_zeros: bool = False) -> Any:
    """Example 2.3, or for a truncated plant whose zero is cancelled, Example 2.5."""
    poles, observer = (
        map_poles(own, G.dt, var=G.var, digits=60) for own in ([-4] * (4 - cancel_zeros), [-10] * 3)
    )
    return rst(G, poles, observer, cancel_zeros=cancel_zeros)


@cache
def studies() -> dict[str, Any]:
    study = partial(digits_study, design, digits=DIGITS, fields=["Lu", "Ly"])
    return {
        "2.1": digits_study(partial(gcd_indices, degree=2), *example_2_2(), digits=DIGITS),
        **{name: study(sampled(var)) for name, var in OPERATORS.items()},
        "2.3": digits_study(
            partial(design, cancel_zeros=True),
            drop_sampling_zeros(sampled(delta), 1),
            digits=DIGITS,
            fields=["Lu", "Ly"],
        ),
    }


def beside(study: Any, *printed: str) -> Table:
    """A study of two columns, with the book's figures before each."""
    first, second = study.headings[1:]
    columns = zip(study.rows, *(figures.split() for figures in printed), strict=True)
    rows = tuple((k, a, x, b, y) for (k, x, y), a, b in columns)
    return Table(("digits", f"{first} printed", first, f"{second} printed", second), rows, 4)


def measures(*groups: tuple[str, Any, str]) -> Table:
    """Printed figures, written as name=value, beside the attributes of a record."""
    rows = tuple(
        (place, name, figure, getattr(record, name))
        for place, record, printed in groups
        for name, figure in (pair.split("=") for pair in printed.split())
    )
    return Table(("place", "measure", "printed", "recomputed"), rows, 5)


def _division(a: Any, p: Any, i: int) -> Any:
    return condition_numbers(diophantine(a, 1, p * delta**i))


def _steps_of_2_2() -> Table:
    a, b = example_2_2()
    wrong, right = gcd_indices(a, b, 3), gcd_indices(a, b, 2)

    def step(indices: Any, i: int, number: int) -> Any:
        return condition_numbers(*indices.least_squares(i, number))

    return measures(
        ("m = 3", wrong, "J_rel=0.816 J_abs=0.781"),
        ("m = 3, step 1", _division(a, b, 4), "kappa_1=3.426 kappa_2=3.354 kappa_inf=4.697"),
        ("", _division(a, b, 4), "skeel_x=1.527 skeel=4.489 kappa_componentwise=3.053"),
        ("m = 3, step 2", step(wrong, 3, 2), "kappa_2=1 kappa_ls_bound=1.723 tan_phi=0.723"),
        ("m = 3, step 3", step(wrong, 3, 3), "kappa_2=10.980 kappa_ls_bound=13.749 tan_phi=0.0421"),
        ("m = 2", right, "J_rel=0 J_abs=0"),
        ("m = 2, step 1", _division(a, b, 5), "kappa_1=3.667 kappa_2=3.357 kappa_inf=4.843"),
        ("", _division(a, b, 5), "skeel_x=1.527 skeel=4.727 kappa_componentwise=3.053"),
        ("m = 2, step 2", step(right, 4, 2), "kappa_ls_bound=33.000"),
        ("m = 2, step 3", step(right, 4, 3), "kappa_ls_bound=2.974"),
    )


def tables() -> dict[str, Any]:
    found, in_delta = example_2_1(), design(sampled(delta))
    indices = (
        "J_rel=0.966 J_abs=1.988",
        "J_rel=1.012 J_abs=2.032",
        "J_rel=1.146e-5 J_abs=1.608e-5",
    )
    divisions = (("2.157", "1.157", "118.993"), ("5.311", "3.656", "806.634"))
    divisions += (("10.802", "6.401", "4814.087"),)
    return {
        "Example 2.1: the indices": measures(
            *((f"m = {x.degree}", x, text) for x, text in zip(found.trials, indices, strict=True))
        ),
        "Example 2.1: the factor, printed as x^2 + 1.0070033x + 0.2534882": found.divisor.evalf(8),
        "Example 2.2: the indices, and the conditioning of each step": _steps_of_2_2(),
        "Table 2.1: the indices from rounded data": beside(
            studies()["2.1"],
            "2.436e-4 1.104e-4 7.073e-6 4.764e-7 3.674e-9",
            "1.930e-4 9.557e-5 5.998e-6 3.842e-7 2.963e-9",
        ),
        "Example 2.3: the conditioning of the Sylvester system": measures(
            (
                "delta",
                condition_numbers(in_delta),
                "kappa_1=5.317e3 kappa_2=4.020e3 kappa_inf=5.120e3 kappa_scaled=59.335 "
                "kappa_componentwise=167.802 skeel_x=89.010 skeel=358.042 kappa_structured=93.377",
            ),
            (
                "shift",
                condition_numbers(design(sampled(z))),
                "kappa_1=4.318e8 kappa_2=5.060e8 kappa_inf=1.006e9 kappa_scaled=4.446e5 "
                "kappa_componentwise=1.726e6 skeel_x=9.928e5 skeel=4.855e8 "
                "kappa_structured=8.307e5",
            ),
        ),
        "Example 2.3 in delta: backward errors of the controller at 4 digits (not in the book)": (
            backward_error(in_delta, (in_delta.Lu.evalf(4), in_delta.Ly.evalf(4))).table
        ),
        "Table 2.2 in delta: the errors of the controller from rounded data": beside(
            studies()["δ"],
            "3.687e-3 3.516e-4 2.080e-5 4.665e-6 7.216e-8",
            "1.408e-3 9.633e-5 1.392e-5 1.643e-6 2.373e-8",
        ),
        "Table 2.2 in z": beside(
            studies()["z"],
            "8.751e-2 5.690e-2 1.717e-3 9.490e-4 1.181e-4",
            "2.729e-1 1.762e-1 5.402e-3 2.969e-3 3.695e-4",
        ),
        "Example 2.5: the conditioning of the divisions": measures(
            *(
                (
                    f"i = {i}",
                    _division(in_delta.A, in_delta.C, i),
                    "kappa_componentwise={} skeel_x={} skeel={}".format(*printed),
                )
                for i, printed in enumerate(divisions, 1)
            )
        ),
        "Table 2.3: the same for the truncated model": beside(
            studies()["2.3"],
            "2.801e-4 1.268e-4 1.765e-5 2.581e-6 1.842e-9",
            "1.555e-4 8.222e-5 9.182e-6 9.619e-7 4.465e-9",
        ),
    }


def _placement(dt: Any) -> dict[str, Any]:
    return {k: condition_numbers(design(sampled(v, dt))).kappa_2 for k, v in OPERATORS.items()}


def _ieee_error(f: Any, *data: Any, field: str, precision: str = "double") -> Any:
    study = digits_study(f, *data, digits=precision, mode="arithmetic", fields=[field])
    return study[field][precision]


def _placement_error(dt: Any) -> dict[str, Any]:
    return {
        name: _ieee_error(lambda G, v=var: design(c2d(G, dt, var=v, digits=60)), PLANT, field="S")
        for name, var in OPERATORS.items()
    }


def _equations(var: Any, dt: Any) -> dict[str, Any]:
    """Each equation as a function of A and B, with costs that agree in both operators."""
    weight = 1 if var == delta else dt
    return {
        "Lyapunov": lambda A, B: lyapunov(A, B * B.T / weight, var, dt),
        "Riccati": lambda A, B: riccati(A, B, weight, weight, var, dt, digits=30),
    }


def _of_equations(measure: Any, dt: Any) -> dict[str, Any]:
    models = {name: c2d(STABLE, dt, var=var, digits=40) for name, var in OPERATORS.items()}
    return {
        f"{kind}, {name}": measure(solve, G.A, G.B)
        for name, G in models.items()
        for kind, solve in _equations(G.var, dt).items()
    }


def _pair(left: Any, right: Any, labels: tuple[str, str]) -> Any:
    both = pyplot.subplots(1, 2, figsize=(8, 3.4), layout="constrained")[1]
    for f, ax, label in zip((left, right), both, labels, strict=True):
        period_study(f, PERIODS).plot(ax).set_ylabel(label)
    return both[0]


def figures() -> dict[str, tuple[str, Any]]:
    def new() -> Any:
        return pyplot.subplots(figsize=(5.5, 3.6), layout="constrained")[1]

    indices, placement, arithmetic = studies()["2.1"].plot(new()), new(), new()
    indices.set_ylabel("index")
    for name, var in OPERATORS.items():
        studies()[name].plot(placement, label=f"{name}:")
        digits_study(
            lambda G, var=var: design(c2d(G, 0.05, var=var, digits=60)).S,
            PLANT,
            digits=range(3, 21),
            mode="arithmetic",
        ).plot(arithmetic, label=name)
    kappa = partial(_of_equations, lambda f, *data: condition_numbers(f(*data)).kappa_equation)
    error = partial(_of_equations, partial(_ieee_error, field="X", precision="single"))
    return {
        "common-factor-digits": ("Table 2.1: the indices against the digits of the data", indices),
        "placement-digits": ("Table 2.2: the errors of the controller, in delta and z", placement),
        "truncated-digits": ("Table 2.3: the truncated model", studies()["2.3"].plot(new())),
        "placement-arithmetic": (
            "Sampling and design in floating point: the error of S",
            arithmetic,
        ),
        "placement-periods": (
            "Pole placement as the period shrinks",
            _pair(_placement, _placement_error, (r"$\kappa_2$", "error of $S$ in IEEE double")),
        ),
        "equations-periods": (
            "The Lyapunov and Riccati equations as the period shrinks",
            _pair(kappa, error, (r"$\kappa_X$", "error of $X$ in IEEE single")),
        ),
    }
