"""What a file was read as: any table, or a sieve analysis."""

from __future__ import annotations

import numpy as np

from ...notation.quantities import format_quantity
from ..tables.sieves import read_sieve
from ..tables.table import TableSource, open_table
from ..tables.writing import as_columns
from .result import Diagnosis, Plot


def describe_table(data: TableSource) -> Diagnosis:
    """The columns, with the range of each numeric one as it is written. A damaged cell is an error."""
    table = open_table(data)
    diagnosis = Diagnosis(
        "Table", [f"Read {len(table)} rows of {len(table.names)} columns."], notes=table.notes
    )
    diagnosis.add("rows", len(table))
    rows = []
    for name in table.names:
        if table.is_numeric(name):
            numbers = table.readings(name, blanks=True)
            ends = [float(function(numbers)) for function in (np.nanmin, np.nanmean, np.nanmax)]
            rows.append([name, table.unit(name) or "", *ends])
        else:
            rows.append([name, "text", "", "", ""])
    diagnosis.tables["columns"] = as_columns(("column", "unit", "least", "mean", "greatest"), rows)
    return diagnosis


def describe_sieve(data: TableSource, **keys: str | None) -> Diagnosis:
    """The size classes that a case gets from a sieve analysis, and their mean diameters."""
    sieve = read_sieve(data, **keys)
    diameters = np.array(sieve.diameters)
    fractions = np.array(sieve.mass_fractions)
    diagnosis = Diagnosis("Sieve analysis", notes=list(sieve.notes))
    diagnosis.add("sauter_diameter", 1 / np.sum(fractions / diameters), "m")
    diagnosis.add("mass_mean_diameter", fractions @ diameters, "m")
    mean = format_quantity(diagnosis["sauter_diameter"], "m")
    diagnosis.conclusions.append(
        f"Read {len(diameters)} size classes, with a Sauter mean diameter of {mean}."
    )
    diagnosis.tables["classes"] = {"diameter (m)": diameters.tolist(), "mass fraction": fractions.tolist()}
    classes = {"classes": (diameters, fractions)}
    diagnosis.charts["Mass by size"] = Plot("diameter (m)", "mass fraction", classes, logarithmic=True)
    return diagnosis
