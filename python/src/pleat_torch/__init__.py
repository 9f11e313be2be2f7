"""Passes models between PyTorch and Pleat. The recipes that train them are in `pleat_torch.recipes`."""

from .checkpoint import Checkpoint, PleatError, read
from .exporting import describe, export
from .running import run
from .training import Budget

__all__ = ["Budget", "Checkpoint", "PleatError", "describe", "export", "read", "run"]
