"""The `hetflow` command."""

from .app import main

__all__ = ["main"]
