"""Examples 2.3 to 2.6: sampling, both Diophantine bases, and the robust corrections."""

from decimal import Decimal
from functools import cache
from typing import Any

import numpy
from matplotlib import pyplot

from symctl import (
    Table,
    c2d,
    convert,
    delta,
    drop_sampling_zeros,
    feedback,
    frequency_response,
    map_poles,
    plot_step,
    robustify,
    rst,
    sensitivities,
    tf,
    z,
)

TITLE = "Suchomski: pole placement with the delta operator, and its robust correction"

DIGITS = 30
PLANT_2_3 = "(1 + 0.6s)/((1 - 0.4s)(1 + 0.3s)^2 (1 + 0.4s))"
PLANT_2_4 = "1/((1 + 0.3s)(1 + 0.9s)(1 - 1.5s))"
FAMILY_2_6 = "100 (1 - 0.1s)(1 + Tz s)/(s (10 + s)^2 (5 + s))"
WEIGHT_2_6 = "87.5 (1 - 0.1s)/((10 + s)^2 (5 + s))"


def sampled(plant: Any, period: float, var: Any = delta) -> Any:
    return c2d(plant, period, var=var, digits=DIGITS)


def design_2_3(var: Any, truncated: bool = False) -> Any:
    """Example 2.3, or with the sampling zeros dropped and the other one cancelled, Example 2.5."""
    plant = sampled(PLANT_2_3, 0.05, var)
    poles, observer = (
        map_poles(own, 0.05, var=var, digits=DIGITS) for own in ([-4] * (4 - truncated), [-10] * 3)
    )
    plant = drop_sampling_zeros(plant, PLANT_2_3) if truncated else plant
    return rst(plant, poles, observer, cancel_zeros=truncated)


def member(Tz: float) -> Any:
    return sampled(tf(FAMILY_2_6).subs(Tz=Tz), 0.01)


@cache
def designs_2_6() -> tuple[Any, Any, Any]:
    """The nominal design, whose fourfold pole makes g = 100, and its two corrections."""
    plant, weight = member(-0.125), sampled(WEIGHT_2_6, 0.01)
    nominal = rst(plant, [-((100 * plant.numerator(0)) ** 0.25)] * 4, "(1 + 0.25delta)^3")
    return (
        nominal,
        robustify(nominal, weight, sigma=1.2, rho=0.75),
        robustify(nominal, weight, performance=0.45, sigma=1.2, rho=0.4),
    )


def compared(*groups: tuple[str, Any, str]) -> Table:
    """Printed numbers beside a recomputed number, list, or polynomial's coefficients."""
    rows = []
    for name, found, printed in groups:
        values = found.coefficients() if hasattr(found, "coefficients") else numpy.ravel(found)
        for k, (value, text) in enumerate(zip(values, printed.split(), strict=True)):
            unit = 10.0 ** int(Decimal(text).as_tuple().exponent)
            agrees = abs(float(value) - float(text)) <= 1.001 * unit
            rows.append(("" if k else name, text, float(value), "yes" if agrees else "no"))
    return Table(("quantity", "printed", "recomputed", "to the last digit"), tuple(rows), 11)


def tables() -> dict[str, Any]:
    second, shift, first = design_2_3(delta), design_2_3(z), design_2_3(delta, truncated=True)
    lag = sampled(PLANT_2_4, 0.01)
    cut = drop_sampling_zeros(lag, PLANT_2_4)
    nominal, stable, performing = designs_2_6()

    def tuning(result: Any, name: str, printed: str) -> list[tuple[str, Any, str]]:
        peak = result.tuning
        values = peak.value, peak.frequency, result.gamma, result.chi, result.after.value
        labels = (f"{name}: {label}" for label in ("M", "omega", "gamma", "chi", "corrected"))
        return list(zip(labels, values, printed.split(), strict=True))

    return {
        "Example 2.3, second basis; coefficients descend": compared(
            ("B", second.B, "-0.0163357 -1.9091811 -39.9044572 -58.9964102"),
            ("A", second.A, "1 5.8278239 1.2475236 -41.3793887 -58.9964102"),
            ("Lu", second.Lu, "7.5573097 98.9068500 -707.5379895"),
            ("Ly", second.Ly, "-68.3416665 -548.3286100 -1432.4105429 -1206.7573881"),
            ("g", second.g, "-2.9281338"),
            ("Lu in z", shift.Lu, "0.3778655 -0.5084638 0.0421561"),
            ("Ly in z", shift.Ly, "-68.3416665 177.6085689 -153.7731648 44.3554177"),
        ),
        "Example 2.4, dropping the sampling zeros": compared(
            ("zeros", lag.zeros().evalf(), "-469.706809 -126.542341"),
            ("A", cut.denominator, "1 3.71445719 0.69049679 -2.42306342"),
            ("B, truncated", cut.numerator, "-2.42306342"),
        ),
        "Example 2.5, first basis on the truncated model": compared(
            ("Lu", first.Lu, "6.5267725 170.3106964 -23.5046480"),
            ("Ly", first.Ly, "-41.6930588 -365.9747344 -1071.0685897 -1045.7453160"),
            ("g", first.g, "-1.1941008"),
        ),
        "Example 2.6, robust stability and robust performance": compared(
            ("Lu", nominal.Lu, "0.2311 2.9734 18.1388"),
            ("Ly", nominal.Ly, "0.2267 5.4186 41.5452 100.0"),
            *tuning(stable, "stability", "1.5582 3.396 1.3704 -0.4620 0.9963"),
            *tuning(performing, "performance", "3.3221 3.020 0.3044 -0.7480 0.9047"),
        ),
        "Example 2.6, the largest modulus of a closed-loop pole in z": Table(
            ("Tz", "uncorrected", "for stability", "for performance"),
            tuple(
                (Tz, *(radius(member(Tz), x) for x in designs_2_6())) for Tz in (-1, -0.125, 0.75)
            ),
            6,
        ),
    }


def radius(plant: Any, design: Any) -> Any:
    return max(map(abs, convert(feedback(plant, design.controller), z).poles().evalf()))


def figures() -> dict[str, tuple[str, Any]]:
    gains, steps = pyplot.subplots(1, 2, figsize=(8, 3), layout="constrained")[1]
    nominal, stable, performing = designs_2_6()
    designs = {"uncorrected": nominal, "stability": stable.design, "performance": performing.design}
    worst, grid = member(-1), numpy.geomspace(0.03, 314, 400)
    for name, design in designs.items():
        weighted = stable.weight * sensitivities(design).KS
        gains.semilogx(grid, frequency_response(weighted, grid).magnitude, label=name)
        prefilter = tf(design.T, design.R, 0.01)
        plot_step(feedback(worst, design.controller) * prefilter, 8, ax=steps)
    gains.axhline(1, color="0.5", linewidth=0.8, linestyle="--")
    gains.set(xlabel="frequency (rad/s)", ylabel="$|WKS|$", xlim=(grid[0], grid[-1]))
    gains.legend(loc="upper right", fontsize="small")
    steps.set(ylim=(-4, 6), ylabel="output at $T_z = -1$")
    caption = "Example 2.6: the weighted gain, and the step response of the worst plant"
    return {"robust-correction": (caption, gains)}
