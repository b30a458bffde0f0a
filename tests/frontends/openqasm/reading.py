"""Reads OpenQASM for the tests, and holds our output against the reference parser."""

import tomllib
from pathlib import Path

import openqasm3
import pytest

import qlower
from qlower.ir.verifier import verify
from qlower.simulator import outcomes

STANDARD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
QELIB = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


def table(name):
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def quietly(warning):
    pass


def read(text, on_warning=quietly, **options):
    module = qlower.parse(text, source="qasm", on_warning=on_warning, **options)
    verify(module)
    return module


def compiled(text, **options):
    """OpenQASM 3 that the reference parser has accepted."""
    output = qlower.translate(text, source="qasm", to="qasm3", on_warning=quietly, **options)
    openqasm3.parse(output)
    return output


def errors(text, **options):
    with pytest.raises(qlower.CompileError) as caught:
        qlower.translate(text, source="qasm", on_warning=quietly, **options)
    return caught.value.diagnostics


def warnings(text):
    found = []
    read(text, found.append)
    return found


def values(module, inputs=None, **host):
    """The outputs of a program that has one outcome."""
    (outcome,) = outcomes(module, inputs, **host)
    return outcome.values
