import pytest

import qlower

GATE = "gate flip a { U(pi, 0, pi) a; }\n"


def program(name):
    return f'include "{name}";\nqubit q;\nflip q;\n'


def code_of(text, **options):
    with pytest.raises(qlower.CompileError) as caught:
        qlower.translate(text, **options)
    return caught.value.diagnostics[0].code


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "allowed").mkdir()
    (tmp_path / "allowed" / "gates.inc").write_text(GATE, "utf-16")
    (tmp_path / "outside.inc").write_text(GATE)
    (tmp_path / "allowed" / "link.inc").symlink_to(tmp_path / "outside.inc")
    monkeypatch.chdir(tmp_path)
    return tmp_path / "allowed"


def test_found_in_a_folder_or_beside_the_file(folder):
    pasted = qlower.translate(GATE + "qubit q;\nflip q;\n")
    assert qlower.translate(program("gates.inc"), include_dirs=[folder]) == pasted
    assert qlower.translate(program("gates.inc"), path=folder / "main.qasm") == pasted


def test_text_alone_reads_no_file(folder):
    assert code_of(program("outside.inc")) == "E0004"
    assert code_of(program(folder / "gates.inc"), includes="any") == "E0004"


@pytest.mark.parametrize("name", ["../outside.inc", "link.inc", "../missing.inc"])
def test_confined_to_the_folders(folder, name):
    assert code_of(program(name), include_dirs=[folder]) == "E0005"


def test_policies(folder):
    assert "q;" in qlower.translate(
        program("../outside.inc"), include_dirs=[folder], includes="any"
    )
    assert code_of(program("gates.inc"), include_dirs=[folder], includes="none") == "E0005"


def test_a_cycle_is_refused(folder):
    (folder / "a.inc").write_text('include "b.inc";')
    (folder / "b.inc").write_text('include "a.inc";')
    assert code_of('include "a.inc";', include_dirs=[folder]) == "E0006"


def test_includes_that_double_are_refused(folder):
    for level in range(30):
        (folder / f"{level}.inc").write_text(f'include "{level + 1}.inc";\n' * 2 * (level < 29))
    limits = qlower.Limits(steps=20_000)
    assert code_of('include "0.inc";', include_dirs=[folder], limits=limits) == "E0010"
