"""Imports point one way, and a plain compile loads no more than it needs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import qlower

PACKAGE = Path(qlower.__file__).parent
FORBIDDEN = {
    "ir": "frontends backends passes simulator cli pipeline synthesis",
    "frontends": "backends passes simulator cli pipeline",
    "backends": "frontends passes simulator cli pipeline",
    "passes": "frontends simulator cli pipeline",
    "simulator": "frontends passes cli pipeline",
    "frontends/openqasm": "frontends.cqasm frontends.qsharp",
    "frontends/cqasm": "frontends.openqasm frontends.qsharp",
    "frontends/qsharp": "frontends.openqasm frontends.cqasm",
}


@pytest.mark.parametrize("part", FORBIDDEN)
def test_imports_point_one_way(part):
    banned = re.compile(
        rf"^ *(?:from|import) qlower\.(?:{'|'.join(FORBIDDEN[part].split())})\b", re.M
    )
    paths = list((PACKAGE / part).rglob("*.py"))
    assert paths
    assert [path.name for path in paths if banned.search(path.read_text("utf-8"))] == []


@pytest.mark.parametrize("name", ["ghz.qasm", "search.qs", "fourier.cq"])
def test_a_plain_compile_imports_nothing_heavy(name):
    script = "import sys, qlower; qlower.translate(open(sys.argv[1]).read()); print(*sys.modules)"
    path = Path(__file__).parents[1] / "examples" / name
    loaded = subprocess.check_output([sys.executable, "-c", script, path], text=True).split()
    assert {"numpy", "networkx", "pydantic", "qiskit", "qlower.simulator"} & set(loaded) == set()
