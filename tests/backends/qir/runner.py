"""Has pyqir verify QIR text, and qirrunner run it."""

import re
import tempfile
from collections import Counter
from pathlib import Path

import pyqir
import qirrunner

_READ = {"RESULT": int, "BOOL": "true".__eq__, "INT": int, "DOUBLE": float}


def verified(text):
    module = pyqir.Module.from_ir(pyqir.Context(), text)
    assert module.verify() is None
    return module


def shots_of(text, shots=1):
    """The values that each shot records, without the marks of arrays and tuples."""
    verified(text)
    handler = qirrunner.OutputHandler()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "program.ll")
        path.write_text(text)
        qirrunner.run(str(path), shots=shots, rng_seed=7, output_fn=handler.handle)
    records = r"^OUTPUT\t(RESULT|BOOL|INT|DOUBLE)\t(\S+)"
    return [
        [_READ[kind](value) for kind, value in re.findall(records, shot, re.MULTILINE)]
        for shot in handler.get_output().split("START")[1:]
    ]


def counts_of(text, shots=400):
    """A shot that fails records nothing, and is counted as "fail"."""
    return Counter("".join(str(int(bit)) for bit in s) or "fail" for s in shots_of(text, shots))


def profile_of(text):
    (main,) = filter(pyqir.is_entry_point, verified(text).functions)
    return main.attributes.func["qir_profiles"].string_value
