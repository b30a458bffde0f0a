"""Each rule, table row and example of the 2018 text on expressions."""

import tomllib
from pathlib import Path

import pytest

import qlower
from tests.frontends.qsharp.harness import evaluate

SECTIONS = tomllib.loads(Path(__file__).with_name("specification.toml").read_text("utf-8"))
EDITIONS = {
    "both": ["qsharp", "qsharp-classic"],
    "today": ["qsharp"],
    "classic": ["qsharp-classic"],
}
ROWS = [
    pytest.param(language, f"{table.get('top', '')} {text}", answer, id=f"{language}:{text}")
    for table in SECTIONS.values()
    for edition, languages in EDITIONS.items()
    for language in languages
    for text, answer in table.get(edition, [])
]


@pytest.mark.parametrize(("language", "text", "answer"), ROWS)
def test_rule(language, text, answer):
    try:
        found = evaluate(text, language)
    except qlower.CompileError as error:
        found = " ".join(item.code for item in error.diagnostics)
    assert found == answer
