"""Carry-over of fines from a well-mixed bed, and their return by a cyclone. All values are in SI.

Particles keep their size, and each size leaves overhead in proportion to its holdup.
"""

from __future__ import annotations

from ...numerics.functions import Value, log


def elutriation_from_tracer(count_at_start: Value, count_at_end: Value, duration: Value) -> Value:
    """κ = ln(start/end)/t, 1/s, from marked particles of one size in a batch bed."""
    return log(count_at_start / count_at_end) / duration


def elutriation_at_size(
    diameter: Value, constant: Value, reference_diameter: Value, exponent: Value
) -> Value:
    """κ = κ_ref (d/d_ref)^(-m), 1/s. The exponent m is usually 2 to 3."""
    return constant * (reference_diameter / diameter) ** exponent


def cyclone_grade_efficiency(diameter: Value, cut_diameter: Value) -> Value:
    """η = 1/(1 + (d_50/d)²): the usual fit to Lapple's curve for a cyclone of standard proportions."""
    return diameter**2 / (diameter**2 + cut_diameter**2)


def escape_rate(elutriation_constant: Value, cyclone_efficiency: Value) -> Value:
    """κ* = (1 - η) κ, 1/s: the share of a size's holdup that passes the cyclone each second."""
    return (1 - cyclone_efficiency) * elutriation_constant


def mean_time_with_carry_over(overflow_rate: Value, escape: Value) -> Value:
    """t = 1/(F_1/W + κ*), s, for one size. `overflow_rate` is F_1/W, the same for every size.

    The share κ* t of that size leaves overhead, and both exits have the same spread of ages.
    """
    return 1 / (overflow_rate + escape)
