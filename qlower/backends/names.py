"""Gives each declaration a name that the output language allows, and that nothing else has.

A name that is allowed stays. Any other is respelt, and gets `_`, or else `_1`, `_2`, ...
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable

from qlower.ir.module import Module

_NOT_ASCII_WORD = re.compile(r"[^A-Za-z0-9_]")


def ascii_identifier(name: str) -> str:
    """`name` in ASCII letters, digits and `_`, with no digit first: `θ` is `theta`."""
    name = _NOT_ASCII_WORD.sub(lambda found: _in_ascii(found[0]), name)
    return name if name and not name[0].isdigit() else f"v{name}"


def _in_ascii(letter: str) -> str:
    plain = unicodedata.normalize("NFKD", letter)[0]
    if plain.isascii():
        return plain if plain.isalnum() else "_"
    words = unicodedata.name(plain, "").split()
    if words[:1] == ["GREEK"] and words[-1].isalpha():
        return words[-1].lower() if plain.islower() else words[-1].capitalize()
    return f"u{ord(letter):04x}"


class Names:
    """The names of one output. `spell` makes any text an identifier of its language."""

    def __init__(
        self,
        reserved: Iterable[str],
        spell: Callable[[str], str] = ascii_identifier,
        *,
        ignore_case: bool = False,
    ) -> None:
        self._spell = spell
        self._key: Callable[[str], str] = str.lower if ignore_case else str
        self._taken = set(map(self._key, reserved))
        self._counts: dict[str, int] = {}

    def declare(self, module: Module) -> dict[str, str]:
        """The output's name for each variable, qubit register and extern of `module`."""
        variables = in_result_order(module)
        wanted = [*variables, *(register.name for register in module.registers), *module.externs]
        # Those that can stay go first, so that no renamed one takes their place.
        names = {name: name for name in wanted if self._spell(name) == name and self._take(name)}
        for name in wanted:
            if name not in names:
                spelt = self._spell(name)
                names[name] = self.fresh(f"{name}_" if spelt == name else spelt)
        return names

    def fresh(self, wanted: str) -> str:
        """`wanted`, or else `wanted_1`, `wanted_2`, ..."""
        name = wanted = self._spell(wanted)
        while not self._take(name):
            count = self._counts[wanted] = self._counts.get(wanted, 0) + 1
            name = f"{wanted.removesuffix('_')}_{count}"
        return name

    def reserve(self, names: Iterable[str]) -> None:
        """Keep later names clear of these."""
        self._taken.update(map(self._key, names))

    def _take(self, name: str) -> bool:
        key = self._key(name)
        free = key not in self._taken
        self._taken.add(key)
        return free


def in_result_order(module: Module) -> list[str]:
    """The variables' names: result bit registers first, and otherwise as declared."""
    variables = module.variables.values()
    ordered = sorted(variables, key=lambda v: not (v.is_result and v.type.is_bits))
    return [variable.name for variable in ordered]
