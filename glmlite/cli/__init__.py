"""The command line."""

from glmlite.cli.running import main

__all__ = ["main"]
