import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
gc.set_threshold(200_000, 20, 100)

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure():
    """Import IDAES before the workers start: it makes its data folder, and fails if two do so at once."""
    import idaes  # noqa: F401


@pytest.fixture
def stock_solvers():
    """Undo `use_embedded_ipopt` after a test."""
    import idaes.core.solvers  # noqa: F401
    from pyomo.opt import SolverFactory

    before = {name: SolverFactory.get_class(name) for name in ("ipopt", "ipopt_v2")}
    yield before
    for name, solver in before.items():
        SolverFactory.register(name)(solver)


@pytest.fixture
def own_declarations():
    """Forget the units and rate laws that a test declares."""
    from hetflow.numerics.plugins.registry import DECLARED

    before = list(DECLARED)
    yield
    DECLARED[:] = before
