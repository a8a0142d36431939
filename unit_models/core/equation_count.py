"""Refuse a unit whose equations do not match its unknowns, and point at the line of its source."""

from __future__ import annotations

from pyomo.common.collections import ComponentMap
from pyomo.core.expr import identify_variables
from scipy.sparse import coo_matrix

from ...numerics.blocks import equations_of
from ...numerics.errors import listed
from ...numerics.plugins.faults import fault_in
from ...numerics.solvers.partition import faulty_parts
from ...numerics.solvers.structural_rank import structural_rank
from .unit_block import UnitBlock


def check_ports(unit: UnitBlock) -> None:
    """Raise an `InputError` if `define` left out a port that the unit should have."""
    inlets = [name for name in unit.layout.inlets if unit.package_for(name) is not None]
    outlets = [name for name in unit.layout.outlets if unit.layout.feeding(name, inlets) or not inlets]
    if missing := [name for name in (*inlets, *outlets) if name not in unit.port]:
        raise fault_in(
            unit.define,
            f"{unit.label} has no {missing[0]}, which its PORTS promise. Add it in define, or correct PORTS.",
        )


def check_equation_count(unit: UnitBlock) -> None:
    """Raise an `InputError` unless each unknown has an equation of its own, given the inlets and inputs."""
    equations, unknowns = equations_of(unit), list(unit.unknowns())
    column_of = ComponentMap((variable, column) for column, variable in enumerate(unknowns))
    rows, columns = [], []
    for row, equation in enumerate(equations):
        for variable in identify_variables(equation.expr):
            if variable in column_of:
                rows.append(row)
                columns.append(column_of[variable])
    pattern = coo_matrix(([1] * len(rows), (rows, columns)), shape=(len(equations), len(unknowns)))
    if len(equations) == len(unknowns) == structural_rank(pattern):
        return

    excess = len(equations) - len(unknowns)
    verdict = f"{abs(excess)} too {'many' if excess > 0 else 'few'}" if excess else "they do not pair up"
    message = f"{unit.label} has {len(equations)} equations for {len(unknowns)} unknowns: {verdict}."
    surplus, undetermined = faulty_parts(pattern)
    lines: list[int] = []
    if surplus:
        clashing = {id(equations[row]) for row in surplus}
        file = unit.define.__code__.co_filename
        own = [equation for equation in unit.written if equation.file == file]
        lines = sorted({equation.line for equation in own if id(equation.constraint) in clashing})
        where = f", at line{'s' * (len(lines) > 1)} {listed(map(str, lines))}" if lines else ""
        message += (
            f" Some settle what is already known{where}. Remove one, or add the unknown that it is for."
        )
    if undetermined:
        paths = dict.fromkeys(unit.path_of(unknowns[column]) for column in undetermined)
        message += f" Left open: {listed(paths)}. Add an equation; pass_through writes those of the material."
    raise fault_in(unit.define, message, max(lines, default=None))
