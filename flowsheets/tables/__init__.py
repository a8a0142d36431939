"""The one reader and writer of tables: laboratory runs, tracer curves, sieve analyses and scenarios."""

from .sieves import Sieve, read_sieve
from .table import Table, read_table
from .writing import write_table

__all__ = ["Sieve", "Table", "read_sieve", "read_table", "write_table"]
