"""What each error and warning code means, from the TOML files beside this one."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Explanation(NamedTuple):
    title: str
    text: str


def explanations() -> dict[str, Explanation]:
    tables = [tomllib.loads(f.read_text("utf-8")) for f in Path(__file__).parent.glob("*.toml")]
    found = {code: Explanation(**entry) for table in tables for code, entry in table.items()}
    return dict(sorted(found.items()))
