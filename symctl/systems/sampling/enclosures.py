"""Balls for sampling, at the working precision."""

from typing import Any

import flint
from flint import acb_poly, arb_poly

from ... import limits
from ...algebra.fields import Field, Raw
from ...algebra.fields.balls import enclose
from ...algebra.root_finding import enclose_roots
from ...precision import working_precision


def term_ball(term: Any) -> Any:
    """An `arb` round a real sympy number."""
    return enclose(term).real


def real_ball(field: Field, element: Raw) -> Any:
    """An `arb` round a real element."""
    return field.enclose(element).real


def expected_loss(field: Field, rate: Raw, period: Any, order: int) -> int:
    """Bits that cancel in `order` differences over a short period, or in a decay at `rate`."""
    with working_precision(64):
        step = term_ball(period)
        mantissa, exponent = step.mid().man_exp()
        decay = float(abs(real_ball(field, rate) * step).mid())
    limits.check("digits", decay / 2, "exp(pole*dt)")
    return order * max(-int(exponent + mantissa.bit_length()), 0) + min(int(1.5 * decay), 4096)


def mapped_roots(field: Field, polynomial: Raw, period: Any, is_delta: bool) -> list[Any]:
    """exp(p·period), or (exp(p·period) − 1)/period, for each root p of a real polynomial."""
    step = term_ball(period)
    exponents = [root * step for root in enclose_roots(field, polynomial, flint.ctx.prec * 3 // 10)]
    return [x.expm1() / step if is_delta else x.exp() for x in exponents]


def mapped_polynomial(field: Field, polynomial: Raw, period: Any, is_delta: bool) -> Any:
    """The monic `arb_poly` with the `mapped_roots`."""
    product = acb_poly.from_roots(mapped_roots(field, polynomial, period, is_delta))
    return arb_poly([c.real for c in product.coeffs()])
