"""Devices as data: the `Target` model, its TOML files, and coupling maps."""

from qlower.backends.targets.description import describe
from qlower.backends.targets.loading import TargetFileError, builtin_names, load_target
from qlower.backends.targets.target import Target

__all__ = ["Target", "TargetFileError", "builtin_names", "describe", "load_target"]
