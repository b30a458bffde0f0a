"""Templates of random Q# programs, which QDK can run as they stand."""

from tests.fuzzing.generator import each

LOCALS = """mutable i0 = «int_literal»; mutable b0 = false; mutable r0 = «real_literal»;
mutable row = [«small», «small», «small»]; mutable m = [Zero, size = 3];"""
FIXED = "let (i0, b0, r0, row, m) = (n, n > 1, 0.3, [n, 1, 2], [Zero, One, Zero]);"

PROGRAM = f"""import Std.Math.*; import Std.Convert.*; import Std.Arrays.*;
function Twice<'T>(f : 'T -> 'T, x : 'T) : 'T {{ f(f(x)) }}
function Down(n : Int) : Int {{ n <= 0 ? 0 | 2 + Down(n - 1) }}
operation Turn(w : Double, a : Qubit) : Unit is Adj + Ctl {{
    Rx(w, a); R1(0.3, a); R(PauliI, w, a);
}}
operation Written(a : Qubit) : Unit is Adj + Ctl {{
    body ... {{ H(a); T(a); }}
    adjoint ... {{ R1(-PI() / 4.0, a); H(a); }}
    controlled (cs, ...) {{ Controlled H(cs, a); Controlled R1(cs, (PI() / 4.0, a)); }}
}}
operation Mix(q : Qubit[], n : Int) : Unit is Adj + Ctl {{
{FIXED}
«gates»
}}
operation Work(q : Qubit[], n : Int) : Int {{
{LOCALS}
set i0 += n;
«function»
return «int»;
}}
operation Main() : Result[] {{
use q = Qubit[3];
{LOCALS}
Ry(1.1, q[0]); H(q[1]); Rx(2.0, q[2]);
«main»
Ry(0.4 * IntAsDouble(i0 % 5), q[0]);
Rx(r0, q[1]);
if b0 {{ H(q[2]); }}
Ry(0.5 * IntAsDouble(row[«index»] % 4), q[2]);
return MResetEachZ(q);
}}
"""

RULES = {
    "program": [(1, PROGRAM)],
    "small": each(1, "§", "0 1 2 3 (-1) (-2) 5 63"),
    "int_literal": [(5, "«small»"), *each(1, "§", "9223372036854775807 4294967296 (-65537)")],
    "real_literal": each(1, "§", "0.0 0.25 1.3 (-2.2) PI() (PI()/2.0) (2.0*PI()) 1e-5"),
    "index": [
        (1, "0"),
        *each(3, "§", "1 2"),
        (4, "«counter» % 3"),
        (1, "(i0 % 3 + 3) % 3"),
        (1, "(m[0] == One ? 1 | 0)"),
    ],
    "int": [
        (2, "«int_literal»"),
        (5, "i0"),
        (3, "«counter»"),
        (2, "row[«index»]"),
        *each(4, "(«int» § «int»)", "+ - *"),
        *each(2, "(«int» § «int»)", "&&& ||| ^^^"),
        *each(2, "(«int» § 3)", "/ % <<< >>>"),
        (2, "(«bool» ? «int» | «int»)"),
        (1, "ResultArrayAsInt(m)"),
        (0.5, "Down(3)"),
        (0.5, "Twice(x -> x * 3 + 1, «int»)"),
        (0.5, "MaxI(«int», «int»)"),
        (0.5, "Length(row[1...] + row)"),
    ],
    "bool": [
        (1, "b0"),
        *each(7, "(m[«index»] == §)", "One Zero m[1]"),
        *each(5, "(«int» § «int»)", "< <= == != >"),
        *each(2, "(«bool» § «bool»)", "and or !="),
        (1, "(not «bool»)"),
    ],
    "real": [
        (4, "«real_literal»"),
        (2, "r0"),
        (2, "(0.7 * IntAsDouble(«int» % 4))"),
        *each(2, "(«real» § «real»)", "+ -"),
        (1, "(«bool» ? «real» | «real»)"),
    ],
    "one": [
        (1, "H"),
        *each(5, "§", "X Y Z S T Written"),
        *each(4, "§(«real», _)", "Rx Ry Rz R1 Turn"),
        (2, "(Adjoint «one»)"),
        (0.5, "[X, H, Written][«index»]"),
        (0.5, "(«bool» ? Written | H)"),
    ],
    "gate": [
        (5, "«qubits»(«one»)(q[«1»]);"),
        *each(3, "«qubits»§(q[«1»], q[«2»]);", "CNOT CZ SWAP"),
        *each(1, "«qubits»§(«real», q[«1»], q[«2»]);", "Rxx Ryy Rzz"),
        (0.5, "«qubits»Exp([PauliX, PauliY], «real», [q[«1»], q[«2»]]);"),
        (2, "«qubits»(Controlled («one»))([q[«1»]], q[«2»]);"),
        (1, "«qubits»(Controlled («one»))([q[«1»], q[«2»]], q[«3»]);"),
        (0.5, "«qubits»ApplyControlledOnInt(2, «one», [q[«1»], q[«2»]], q[«3»]);"),
        (0.5, "ApplyToEachCA(«one», q[0..1]);"),
        (1, "within {\n«gates»\n} apply {\n«gates»\n}"),
        (1, "if «bool» {\n«gates»\n}"),
        *each(1, "for «k» in § {\n«gate_turns»\n}", "0..1 2..-1..1"),
        (0.5, "«qubits»{ use a = Qubit(); within { CNOT(q[«1»], a); } apply { CY(a, q[«2»]); } }"),
    ],
    "statement": [
        (12, "«gate»"),
        *each(9, "«measures»set m w/= «index» <- §(q[«index»]);", "M MResetZ"),
        (1, "«measures»Reset(q[«index»]);"),
        (1, "«measures»{ use a = Qubit(); CNOT(q[«index»], a); set b0 = MResetZ(a) == One; }"),
        *each(2, "(§)(q, «int»);", "Mix Adjoint(Mix)"),
        (1, "{ use c = Qubit(); within { X(c); } apply { Controlled Adjoint Mix([c], (q, 2)); } }"),
        *each(3, "set i0 § «int»;", "= += -="),
        (2, "set b0 = «bool»;"),
        (2, "set r0 = «real»;"),
        (2, "set row w/= «index» <- «int»;"),
        (0.3, "set row = Reversed(row);"),
        (0.5, "ApplyToEach(«one», q[«index»..«index»]);"),
        (0.5, "{ mutable a = [1]; if «bool» { set a += [2]; } for i in a + a[1...] { T(q[i]); } }"),
        (5, "if «bool» {\n«block»\n}"),
        (3, "if «bool» {\n«block»\n} elif «bool» {\n«block»\n} else {\n«block»\n}"),
        *each(3, "for «k» in § {\n«turns»\n}", "0..2 2..-1..0 1..0 [3,1]"),
        (
            1,
            "{ mutable n«k» = 0; while n«k» < 2 and «bool» {"
            " set n«k» += 1; let «k» = n«k»;\n«turns»\n} }",
        ),
        (
            9,
            "«endless»repeat { Reset(q[2]); Ry(2.4, q[2]); set b0 = not b0; }"
            " until M(q[2]) == One fixup { H(q[0]); }",
        ),
        (3, "«in_function»if «bool» { return «int»; }"),
        *each(3, "«in_loop»if «bool» { §; }", "break continue"),
        (1, "«in_function»«in_loop»return «int»;"),
        (1, "{ use a = Qubit();\n«block»\nH(a); CZ(a, q[0]); Reset(a); }"),
        (2, "«in_main»«measures»set i0 = Work(q, «int»);"),
    ],
}
