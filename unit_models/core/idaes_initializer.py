"""IDAES's Initializer and Scaler for every hetflow unit, for flowsheets written the plain IDAES way."""

from __future__ import annotations

from typing import Any

from idaes.core.initialization import ModularInitializerBase
from idaes.core.scaling import CustomScalerBase
from idaes.core.util.exceptions import InitializationError
from pyomo.common.collections import ComponentSet
from pyomo.opt import SolverResults, SolverStatus, TerminationCondition

from ...numerics.adaptive_grid import regrid
from ...numerics.blocks import holding
from ...numerics.compiling.scaling import rescale
from ...numerics.errors import SolveError
from .seeding import Seeding, neutral_value

_EFFORT = 0.55


def _free_inputs(unit: Any) -> list[Any]:
    slots = {
        id(slot.variable): slot
        for slot in unit.slots().values()
        if slot.is_independent and not slot.variable.fixed
    }
    return list(slots.values())


class UnitInitializer(ModularInitializerBase):
    """Starts a unit from its inlets. A free input keeps its value, or is given one if it has none."""

    def initialize(self, model: Any, *arguments: Any, **options: Any) -> Any:
        # IDAES saves every flag in the block and would lose track of a grid that is rebuilt.
        with holding(variable for state in model.inlets.values() for variable in state.variables()):
            return super().initialize(model, *arguments, **options)

    def get_current_state(self, model: Any) -> None:
        pass

    def restore_model_state(self, model: Any) -> None:
        pass

    def precheck(self, model: Any) -> None:
        problem = model.solver.compiled()
        freedom = problem.size - problem.row_count
        self._update_summary(model, "DoF", freedom)
        if not 0 <= freedom <= len(_free_inputs(model)):
            raise InitializationError(
                f"{model.name} has {freedom} degrees of freedom with its inlets fixed. Fix or free its inputs."
            )

    def initialization_routine(self, model: Any, **_: Any) -> Any:
        free = _free_inputs(model)
        unset = [slot for slot in free if slot.variable.value in (None, slot.number.typical)]
        for slot in unset:
            slot.variable.set_value(neutral_value(slot))
        try:
            with holding(slot.variable for slot in free):
                model.seed(Seeding(unset, _EFFORT))
                model.start()
            # A fixed outlet takes the place of a free input.
            with holding(slot.variable for slot in free[: self.summary[model]["DoF"]]):
                solved = model.solver.solve()
                for _round in range(5):
                    if not solved or not regrid(model):
                        break
                    solved = model.solver.solve()
        except SolveError as error:
            raise InitializationError(f"{model.name} cannot be started: {error}") from None
        results = SolverResults()
        results.solver.status = SolverStatus.ok if solved else SolverStatus.warning
        results.solver.termination_condition = (
            TerminationCondition.optimal if solved else TerminationCondition.other
        )
        return results


class UnitScaler(CustomScalerBase):
    """Derives every factor from the values in the unit, so initialise it first."""

    def _scaled(self, model: Any) -> Any:
        problem = model.solver.compiled()
        rescale(problem, problem.read())
        return problem

    def variable_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        problem = self._scaled(model)
        own = ComponentSet(model.block_data_objects())
        for variable, scale in zip(problem.variables, problem.variable_scale.tolist(), strict=True):
            if variable.parent_block() in own:
                self.set_variable_scaling_factor(variable, 1 / scale, overwrite=overwrite)

    def constraint_scaling_routine(
        self, model: Any, overwrite: bool = False, submodel_scalers: Any = None
    ) -> None:
        problem = self._scaled(model)
        for constraint, scale in zip(problem.constraints, problem.row_scale.tolist(), strict=True):
            self.set_constraint_scaling_factor(constraint, 1 / scale, overwrite=overwrite)
