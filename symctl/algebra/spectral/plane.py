"""One operator's stability region, its reflection, and its map to the left half-plane of w."""

from typing import NamedTuple

from ..approximate import BALLS, to_balls
from ..fields import Field, Raw, field_of, unify
from ..ratio import homogeneous_value
from ..regions import Region


class Plane(NamedTuple):
    """A region over a field or in balls. `h` is the period in δ, 1 in z and 0 in s."""

    field: Field
    region: Region
    h: Raw

    @staticmethod
    def of(field: Field, region: Region) -> "Plane":
        """The plane over `field`, enlarged by the period."""
        if region.dt is None:
            return Plane(field, region, field(int(region.kind == "shift")))
        own = field_of([region.dt])
        field = unify(field, own)
        return Plane(field, region, field.convert(own.from_sympy(region.dt), own))

    def over(self, field: Field) -> "Plane":
        return Plane(field, self.region, field.convert(self.h, self.field))

    def in_balls(self) -> "Plane":
        return Plane(BALLS, self.region, to_balls(self.field, self.h))

    @property
    def is_discrete(self) -> bool:
        return self.region.kind != "continuous"

    @property
    def dc_point(self) -> Raw:
        return self.field.one if self.region.kind == "shift" else self.field.zero

    @property
    def shift(self) -> Raw:
        """z as a polynomial in the operator, and 1 in s."""
        return self.field.poly([1 - self.dc_point, self.h])

    def mirror(self, polynomial: Raw, degree: int) -> Raw:
        """shift**degree times the polynomial at −s, 1/z or −δ/(1 + h·δ)."""
        top = self.field.poly([1] if self.region.kind == "shift" else [0, -1])
        return homogeneous_value(polynomial, degree, top, self.shift)

    def to_w(self, polynomial: Raw, degree: int) -> Raw:
        """(1 − w)**degree times the polynomial at z = (1 + w)/(1 − w). In s, w is s."""
        if not self.is_discrete:
            return polynomial
        point, poly = self.dc_point, self.field.poly
        return homogeneous_value(
            polynomial, degree, poly([point, 2 / self.h - point]), poly([1, -1])
        )

    def from_w(self, polynomial: Raw, degree: int) -> Raw:
        """The inverse of `to_w`. Both keep the value at zero frequency."""
        if not self.is_discrete:
            return polynomial
        return homogeneous_value(
            polynomial,
            degree,
            (self.shift - 1) * (self.field.one / 2),
            (self.shift + 1) * (self.field.one / 2),
        )
