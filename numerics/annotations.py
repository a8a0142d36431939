"""What a model says about itself beyond its equations: limits, checks and known approximations.

Each is attached to a block, so it goes when that block is rebuilt.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args

from pyomo.core import ConstraintList
from pyomo.core.expr.relational_expr import RelationalExpression

from .arrays import Array
from .compiling.numeric_function import NumericFunction
from .errors import InputError, excerpt, suggest
from .functions import Value

TOLERANCE = 1e-4  # relative error allowed in a result

# "failed" marks a solution that the model's present form cannot vouch for; a cold start may mend it.
Severity = Literal["warning", "infeasible", "input", "failed"]
Side = Literal["min", "max", "equal"]


@dataclass(frozen=True, eq=False)
class Limit:
    """A constraint that a solve must reach or respect, under the name that the user knows."""

    label: str
    value: Value
    side: Side
    bound: Value
    unit: str
    constraint: Any
    reason: str = ""  # what it means when this limit cannot be kept


@dataclass(frozen=True)
class Check:
    """Tested after a solve: `message` applies where `margin` is negative.

    Each `{name}` in it is replaced by that entry of `shown`, an expression and its SI unit.
    """

    margin: Value
    message: str
    severity: Severity
    shown: Mapping[str, tuple[Value, str]]
    block: Any = None  # what it belongs to


@dataclass(frozen=True)
class Approximation:
    """The equations would be nearer the truth if `parameters` moved by `shifts(values of reads)`.

    The effect of that move on the results is the error estimate. Where it is above `tolerance`, `refine`
    is called, with the solution in the model; it may rebuild equations, and returns False when it can do
    no more.
    """

    label: str
    parameters: Sequence[Any]
    reads: Sequence[Any]
    shifts: Callable[[Array], Array]
    refine: Callable[[], bool]
    tolerance: float = TOLERANCE


@dataclass(frozen=True)
class FlowSize:
    """Errors in the flows of these species are judged as if some stream carried `flow` mol/s of each."""

    species: Collection[str]
    flow: Value


Annotation = TypeVar("Annotation")


def annotate(block: Any, annotation: object) -> None:
    block.__dict__.setdefault("_annotations", []).append(annotation)


def annotations_of(block: Any, kind: type[Annotation]) -> list[Annotation]:
    """Those of one kind on a block and all the active blocks inside it."""
    return [
        annotation
        for part in block.block_data_objects(active=True)
        for annotation in part.__dict__.get("_annotations", ())
        if isinstance(annotation, kind)
    ]


def _check_word(what: str, word: str, words: Sequence[str]) -> None:
    if word not in words:
        raise InputError(f"{excerpt(word)} is not a {what}. {suggest(word, words)}")


def add_limit(
    block: Any,
    label: str,
    value: Value,
    side: Side,
    bound: Value,
    unit: str,
    reason: str = "",
) -> Limit:
    """Make every answer keep `value` at least ("min"), at most ("max") or "equal" to `bound`. `block` is the unit.

    Free inputs move to keep it. Messages call it `label`, show it in the SI `unit`, and give `reason` if it fails.
    """
    _check_word("side", side, get_args(Side))
    if block.component("limits") is None:
        block.limits = ConstraintList()
    excess = value - bound
    constraint = block.limits.add(
        {"min": (0, excess, None), "max": (None, excess, 0), "equal": (excess, 0)}[side]
    )
    limit = Limit(label, value, side, bound, unit, constraint, reason)
    annotate(block, limit)
    return limit


def add_check(
    block: Any, margin: Value, message: str, severity: Severity, **shown: tuple[Value, str]
) -> Check:
    """Test every answer: where `margin` is negative, `message` applies. `block` is the unit.

    `severity` is "warning", or the kind of error: "infeasible", "input", or "failed", which first tries a cold
    start. Each keyword is an expression and its SI unit, and fills the `{keyword}` in the message.
    """
    _check_word("severity", severity, get_args(Severity))
    if isinstance(margin, bool | RelationalExpression):
        raise InputError("add_check takes a margin, not a condition. For a < b, write b - a.")
    check = Check(margin, message, severity, shown, block)
    annotate(block, check)
    return check


def add_correction(
    block: Any,
    label: str,
    parameter: Any,
    better: Value,
    refine: Callable[[], bool],
    tolerance: float = TOLERANCE,
) -> None:
    """The simplest approximation: a mutable parameter that should really equal the expression `better`."""
    shift = NumericFunction(lambda: [better - parameter], 0)
    annotate(block, Approximation(label, [parameter], shift.parameters, shift.at, refine, tolerance))
