"""Two-film theory for A(gas -> liquid) + b B(liquid) -> products, irreversible, with B not volatile.

Everything is in SI, and rates are per volume of contactor. The background is Levenspiel, Chemical Reaction
Engineering, 3rd ed., chapter 23.

A solver's trial values may be slightly negative. The rates are continued there so that they push back
towards zero, which leaves no false root to find.
"""

from __future__ import annotations

from typing import NamedTuple

from ...numerics.functions import Value, exp, is_symbolic, log, maximum, minimum, sinh, sqrt, tanh

# Keeps the film's weights away from 0/0 at no reaction, and changes them by less than 1e-5.
_HATTA_SQUARED_FLOOR = 1e-4
# Beyond this Hatta modulus nothing gets through the film, and sinh is kept from overflowing.
_OPAQUE_HATTA = 60.0
# A film cannot hold more than all the liquid; this share stays bulk, which keeps A and B from coexisting.
_LEAST_BULK = 1e-3
# Keeps a rounding of no width away from 0/0.
_LEAST_WIDTH = 1e-100
# The corners of the instantaneous rate are rounded over this fraction of the driving force.
CORNER_WIDTH = 2e-4
# ln(C_Bi / C_B) lies between these.
DEPLETION_LIMITS = (-90.0, 1e-9)


class Films(NamedTuple):
    """The two films in series, for one solute."""

    gas_resistance: Value  # 1/(k_g a), m3 s Pa/mol; zero where there is no gas film
    liquid_kla: Value  # 1/s, without reaction
    henry_constant: Value  # Pa m3/mol; zero is allowed where there is a gas film

    def resistance(self, enhancement: Value = 1.0) -> Value:
        """Both films together, 1/(K_g a) = 1/(k_g a) + H/(k_l a E), in m3 s Pa/mol."""
        return self.gas_resistance + self.henry_constant / (self.liquid_kla * enhancement)

    def physical_rate(self, pressure: Value, dissolved: Value) -> Value:
        """Absorption without reaction, r = K_g a (p - H C_A), in mol/(m3 s). Negative is stripping."""
        return (pressure - self.henry_constant * dissolved) / self.resistance()

    def instantaneous_rate(
        self, pressure: Value, excess: Value, diffusivity_ratio: Value, width: Value = CORNER_WIDTH
    ) -> Value:
        """Absorption with an instantaneous reaction, in mol/(m3 s), whether or not any B is left.

        r = min(k_g a p, K_g a (p + H (D_B/D_A) C_B/b - H C_A)), where `excess` is C_A - C_B/b and only one
        of the two is present. Rounding the corners over `width` moves the rate by about `width` / 4.
        """
        rounding = width * abs(pressure) / (self.liquid_kla * self.resistance())
        supply = -_rounded_minimum(excess, 0.0, rounding)  # C_B/b
        pull = (diffusivity_ratio - 1) * supply - excess  # (D_B/D_A) C_B/b - C_A
        if is_symbolic(self.gas_resistance) or self.gas_resistance > 0:
            # No amount of B can draw the interface below zero pressure.
            most = pressure / (self.gas_resistance * self.liquid_kla)
            pull = _rounded_minimum(pull, most, width * abs(most))
        return self.physical_rate(pressure, -pull)


def _rounded_minimum(a: Value, b: Value, width: Value) -> Value:
    """`min(a, b)`, exact unless the two are within `width`, and with a continuous slope."""
    width = width + _LEAST_WIDTH
    overlap = maximum(width - abs(a - b), 0.0)
    return minimum(a, b) - overlap * (overlap / width) / 4


def _film_weights(hatta_squared: Value) -> tuple[Value, Value, Value]:
    """How the film's near and far face weigh in its reaction, and the share of a flux that gets through.

    They are (g coth g - 1)/g2, (1 - g/sinh g)/g2 and g/sinh g, with g the Hatta modulus and g2 its square.
    The last is written so that nothing cancels.
    """
    squared = hatta_squared + _HATTA_SQUARED_FLOOR
    g = sqrt(squared)
    passing = g / sinh(minimum(g, _OPAQUE_HATTA))
    near = (g / tanh(g) - 1) / squared
    far = (1 - passing) / squared
    through = (_HATTA_SQUARED_FLOOR + hatta_squared * passing) / squared
    return near, far, through


class FilmRates(NamedTuple):
    """What the film model gives at one point."""

    absorption: Value  # mol of A/(m3 s), across the interface
    reaction: Value  # mol of A/(m3 s), in film and bulk together
    enhancement: Value
    interface: Value  # C_A there, mol/m3
    closure: Value  # zero at the true depletion, and rising with it
    stored: Value  # absorption less reaction, exact even where it is a tiny part of either


class FilmReaction(NamedTuple):
    """A reaction that uses A at k C_A C_B^order per volume of liquid.

    k is 0 for physical absorption and infinite for an instantaneous reaction. The methods are for a finite k;
    `Films` has the rates of those two limits.
    """

    rate_constant: Value  # (m3/mol)^order / s
    diffusivity: Value  # of A, m2/s
    interfacial_area: Value  # 1/m
    liquid_fraction: Value
    diffusivity_ratio: Value = 1.0  # D_B/D_A
    stoichiometry: float = 1.0  # mol of B per mol of A; zero, with order 1 and C_B = 1, if there is no B
    order: float = 1.0  # in B, at least 1; all but one power of C_B is taken at its bulk value

    def second_order_constant(self, reactant: Value) -> Value:
        """k C_B^(order - 1), in m3/(mol s). Its slope stays finite where the reactant runs out."""
        if self.order == 1:
            return self.rate_constant
        return self.rate_constant * (reactant * reactant + 1e-30) ** ((self.order - 1) / 2)

    def film_fraction(self, films: Films) -> Value:
        """The volume of the liquid film per volume of contactor, a D_A / k_l."""
        return self.interfacial_area**2 * self.diffusivity / films.liquid_kla

    def hatta(self, films: Films, reactant: Value) -> Value:
        """The Hatta modulus, Ha = sqrt(D_A k C_B^order) / k_l, at the bulk's C_B."""
        first_order_constant = self.second_order_constant(reactant) * maximum(reactant, 0.0)
        return sqrt(self.diffusivity * first_order_constant) * self.interfacial_area / films.liquid_kla

    def rates(
        self, films: Films, pressure: Value, dissolved: Value, reactant: Value, depletion: Value
    ) -> FilmRates:
        """One rate for every regime, from p, the bulk's C_A and C_B, and `depletion` = ln(C_Bi / C_B).

        The film is solved for A with B frozen at its interface value, and closed by the exact balance of A
        against B across it. With C_A = 0 that is van Krevelen and Hoftijzer's factor, at worst 2.7 % below
        the full film equations; with k C_B = 0 it is physical absorption exactly.
        """
        constant = self.second_order_constant(reactant)
        film_fraction = self.film_fraction(films)
        reactivity = constant * film_fraction / films.liquid_kla
        hatta_squared = reactivity * maximum(reactant, 0.0) * exp(depletion)
        near, far, through = _film_weights(hatta_squared)
        enhancement = 1 + hatta_squared * near
        resistance = films.resistance(enhancement)

        back_pressure = films.henry_constant * dissolved * through / enhancement
        absorption = (pressure - back_pressure) / resistance
        from_bulk = films.gas_resistance * through * dissolved
        interface = (pressure / films.liquid_kla + from_bulk) / (enhancement * resistance)

        in_film = films.liquid_kla * hatta_squared * (near + far) * (interface + dissolved)
        bulk_fraction = maximum(self.liquid_fraction - film_fraction, _LEAST_BULK * self.liquid_fraction)
        in_bulk = constant * bulk_fraction * _restoring_product(dissolved, reactant)
        stored = films.liquid_kla * (through * interface - enhancement * dissolved) - in_bulk

        demand = reactivity * (near * interface + far * dissolved) * self.stoichiometry
        closure = depletion + log(1 + maximum(demand, 0.0) / self.diffusivity_ratio)
        return FilmRates(absorption, in_film + in_bulk, enhancement, interface, closure, stored)


def _restoring_product(a: Value, b: Value) -> Value:
    """`a * b` unless one is negative; then negative, and rising with each."""
    below_a = minimum(a, 0.0)
    below_b = minimum(b, 0.0)
    return a * b - below_a * below_b - below_a * below_a - below_b * below_b
