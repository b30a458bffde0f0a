"""Compiles bytecode for an editable install, as pip does for any other.

Where Python may not write bytecode itself (PYTHONDONTWRITEBYTECODE is usual in containers), each
command would otherwise compile the package anew, which takes longer than a small compile does.
"""

import compileall
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class BytecodeHook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            compileall.compile_dir(Path(self.root, "qlower"), quiet=1)
