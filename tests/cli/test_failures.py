"""Ctrl-C, a lack of memory or disk, and our own faults end in a sentence and their exit code."""

import contextlib
import errno
import json
import signal
import sys
from unittest.mock import Mock

import openpyxl
import pytest
from click.testing import CliRunner
from plants import example, example_path
from pyomo.opt import SolverFactory

from hetflow.cli.app import group
from hetflow.flowsheets import InputError, sweep
from hetflow.flowsheets.solving.solver import Solver
from hetflow.numerics.solvers.ipopt import Ipopt
from hetflow.numerics.solvers.pyomo_plugin import EmbeddedIpopt, use_embedded_ipopt

CASE = example_path("two_stage")


def hetflow(*words):
    return CliRunner().invoke(group, words, catch_exceptions=False)


def raising(error):
    """A function of this file would count as a user's, and its fault as bad input."""
    return Mock(side_effect=error)


def test_an_unforeseen_exception_is_two_lines_and_exit_code_3(monkeypatch):
    monkeypatch.setattr(Solver, "solve", raising(ZeroDivisionError("one\ntwo")))
    done = hetflow("run", CASE, "--json")
    first, second = done.stderr.splitlines()
    assert (done.exit_code, first) == (3, "Unexpected error: ZeroDivisionError: one two")
    assert "--debug" in second
    assert json.loads(done.stdout)["status"] == "failed"


@pytest.mark.parametrize("words", [("--debug", "run", CASE), ("run", CASE, "--debug")])
def test_debug_prints_the_traceback(monkeypatch, words):
    monkeypatch.setattr(Solver, "solve", raising(ZeroDivisionError()))
    done = hetflow(*words)
    assert done.exit_code == 3 and "Traceback (most recent call last)" in done.stderr


def test_debug_reaches_the_commands_of_a_group():
    assert "Traceback" in hetflow("diagnose", "table", "missing.csv", "--debug").stderr


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("Error in Function::call:\nstd::bad_alloc")])
def test_a_lack_of_memory_is_a_sentence(monkeypatch, error):
    monkeypatch.setattr(Solver, "solve", raising(error))
    done = hetflow("run", CASE)
    assert (done.exit_code, done.stderr.count("\n")) == (1, 1) and "Memory ran out" in done.stderr
    assert (
        "Memory ran out"
        in sweep(example("two_stage"), {"conversion": [0.7]}, outputs="catalyst")["reason"][0]
    )


def test_a_full_disk_is_a_sentence_and_keeps_the_old_file(monkeypatch, tmp_path):
    monkeypatch.setattr(openpyxl.Workbook, "save", raising(OSError(errno.ENOSPC, "No space left on device")))
    (tmp_path / "old.xlsx").write_text("old")
    done = hetflow("run", CASE, "--out", str(tmp_path / "old.xlsx"))
    assert done.exit_code == 2 and "old.xlsx: The file cannot be written: no space left" in done.stderr
    assert (tmp_path / "old.xlsx").read_text() == "old"


@pytest.mark.parametrize("then", [None, NotImplementedError])
def test_a_ctrl_c_that_a_library_swallows_still_stops_the_run(monkeypatch, then):
    check = Solver.check

    def swallowing(solver):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        if then:
            raise then
        return check(solver)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(Solver, "check", swallowing)
    try:
        assert hetflow("run", CASE).exit_code == 130
        with pytest.raises(KeyboardInterrupt):
            example("two_stage").solve()
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.skipif(sys.platform == "win32", reason="It has no timer that counts processor time")
def test_a_ctrl_c_inside_ipopt_stops_the_solve(monkeypatch):
    build = Ipopt.__init__

    class Interrupted:
        """CasADi's solver, called again and again until the timer falls inside it."""

        def __init__(self, solver):
            self.solver, self.stats = solver, solver.stats

        def __call__(self, **arguments):
            for _ in range(200):
                # The timer may also fall in Python, or in CasADi's conversions.
                with contextlib.suppress(KeyboardInterrupt, Exception):
                    signal.setitimer(signal.ITIMER_PROF, 0.002)
                    answer = self.solver(**arguments)
                    signal.setitimer(signal.ITIMER_PROF, 0)
                    if "Exception" in self.stats()["return_status"]:
                        return answer
            pytest.fail("The timer never fell inside Ipopt.")

    def built_to_be_interrupted(ipopt, *arguments, **keywords):
        build(ipopt, *arguments, **keywords)
        ipopt._solver = Interrupted(ipopt._solver)  # noqa: SLF001

    monkeypatch.setattr(Ipopt, "__init__", built_to_be_interrupted)
    previous = signal.signal(signal.SIGPROF, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            example("two_stage").solve()
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)


def test_an_ipopt_without_the_linear_solver_that_idaes_asks_for(stock_solvers):
    class WithoutHsl(EmbeddedIpopt):
        def solve(self, model, **keywords):
            if self.options.get("linear_solver") == "ma57":
                raise RuntimeError("libhsl.so cannot be loaded")
            return super().solve(model, **keywords)

    SolverFactory.register("ipopt_v2")(WithoutHsl)
    assert example("two_stage").solve("ipopt_v2")["catalyst"] == pytest.approx(1675.2, rel=1e-4)


def test_a_broken_solver_is_not_blamed_on_the_flowsheet(monkeypatch, stock_solvers):
    use_embedded_ipopt()
    monkeypatch.setattr(EmbeddedIpopt, "solve", raising(RuntimeError("broken")))
    with pytest.raises(InputError, match="fails on a small nonlinear test problem"):
        example("two_stage").solve("ipopt_v2")
