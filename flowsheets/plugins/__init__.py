"""Users' units and rate laws in a flowsheet: loading their files, telling versions apart, and sending them."""

from ...numerics.plugins.registry import load_installed, users_fault

__all__ = ["load_installed", "users_fault"]  # for the command line, which imports this layer alone
