"""Templates of random cQASM 2.0 programs."""

from tests.fuzzing.generator import each

LOCALS = """var i0 = «int_literal»; var b0 = false; var r0: real = «real_literal»;
var row: int[3] = («small», «small», «small»); var m: bool[3];"""

PROGRAM = f"""cQASM 2.0;
qubit q[3];
var shared = «small»;
function twice(n: int) -> (int) {{ 2 * n }};
function twice(b: bool) -> (int) {{ 2 when b else 0 }};
function total(*terms: int[]) -> (int) {{ var sum = 0; foreach (v: terms) sum += v; sum }};
function work(n: int) -> (int) {{
{LOCALS}
i0 += n;
«function»
«int»
}};
{LOCALS}
Ry(q[0], 1.1); H(q[1]); Rx(q[2], 2.0);
«main»
Ry(q[0], 0.4 * (i0 % 5) + 0.3 * (shared % 3));
Rx(q[1], r0);
if (b0) H(q[2]);
Ry(q[2], 0.5 * (row[«index»] % 4));
return «result»;
"""

RULES = {
    "program": [(1, PROGRAM)],
    "result": [(4, "measure_z(q)"), (1, "(measure(q[0]), !measure(q[1]), «bool»)")],
    "small": each(1, "§", "0 1 2 3 (-1) (-2) 5 64 (-65)"),
    "int_literal": [(5, "«small»"), *each(1, "§", "0x7FFF_FFFF_FFFF_FFFF 0x8000_0000_0000_0000")],
    "real_literal": each(1, "§", "0.0 0.25 1.3 (-2.2) pi (pi/2) (2*pi) 1.0e-5"),
    "index": [
        (1, "0"),
        *each(3, "§", "1 2"),
        (4, "«counter» % 3"),
        (1, "i0 % 3"),
        (1, "int(m[0])"),
    ],
    "int": [
        (2, "«int_literal»"),
        *each(5, "§", "i0 shared"),
        (3, "«counter»"),
        (2, "row[«index»]"),
        *each(4, "(«int» § «int»)", "+ - *"),
        *each(3, "(«int» § «int»)", "// % & | ^ << >> >>>"),
        *each(1, "§(«int», «int»)", "min max total"),
        (1, "twice(«int»)"),
        (1, "twice(«bool»)"),
        (2, "int(«bool»)"),
        (1, "(«int» when «bool» else «int»)"),
        (0.5, "(~«int»)"),
    ],
    "bool": [
        (1, "b0"),
        (7, "m[«index»]"),
        *each(5, "(«int» § «int»)", "< <= == != >"),
        *each(3, "(«bool» § «bool»)", "&& || != ^ &"),
        (1, "(!«bool»)"),
    ],
    "real": [
        (4, "«real_literal»"),
        (2, "r0"),
        (2, "(0.7 * («int» % 4))"),
        (1, "((«int» % 5) / 4)"),
        *each(2, "(«real» § «real»)", "+ -"),
        (1, "cos(«real»)"),
    ],
    "matrix": [
        (1, "(0, 1; 1, 0)"),
        *each(2, "§_unitary(«real_literal»)", "rx ry rz"),
        (1, "arb_unitary(0.3, «real_literal», 1.0)"),
    ],
    "gate": [
        (1, "«qubits»H(q[«1»]);"),
        *each(4, "«qubits»§(q[«1»]);", "X Y Z S Sdag T X90 mY90 h"),
        *each(4, "«qubits»§(q[«1»], «real»);", "Rx Ry Rz"),
        *each(4, "«qubits»§(q[«1»], q[«2»]);", "CNOT CZ SWAP"),
        (1, "«qubits»CR(q[«1»], q[«2»], «real»);"),
        (1, "«qubits»toffoli(q[«1»], q[«2»], q[«3»]);"),
        (1, "«qubits»apply_unitary((q[«1»],), «matrix»);"),
        (1, "«qubits»apply_unitary((q[«1»], q[«2»]), controlled_unitary(«matrix»));"),
        (0.5, "H(q[0..1]);"),
    ],
    "statement": [
        (12, "«gate»"),
        (9, "«measures»m[«index»] = measure(q[«index»]);"),
        (1, "«measures»prep_z(q[«index»]);"),
        (1, "«measures»cond (measure(q[0])) X(q[1]);"),
        *each(3, "i0 § «int»;", "= += -= //="),
        (1, "shared += «int»;"),
        (0.5, "i0 = shared++;"),
        (2, "b0 = «bool»;"),
        (2, "r0 = «real»;"),
        (2, "row[«index»] = «int»;"),
        (0.3, "row = row[(2, 0, 1)];"),
        (5, "if («bool») {\n«block»\n};"),
        (2, "if («bool») {\n«block»\n} elif («bool») {\n«block»\n} else {\n«block»\n};"),
        (1, "match («int») { when 0 -> {\n«block»\n}; when 1 -> X(q[0]); else {\n«block»\n} };"),
        *each(2, "foreach («k»: §) {\n«turns»\n};", "0..2 2..0 (3,1)"),
        (1, "for (var «k» = 0; «k» < 3; «k»++) {\n«turns»\n};"),
        (1, "{ var «k» = 0; while («k» < 2 && «bool») { «k»++;\n«turns»\n} };"),
        (0.5, "{ var «k» = 0; repeat { «k»++;\n«turns»\n} until («k» > 1 || «bool») };"),
        (
            9,
            "«endless»repeat { prep_z(q[2]); Ry(q[2], 2.4); b0 = !b0; H(q[0]) }"
            " until (measure(q[2]));",
        ),
        *each(5, "«in_loop»if («bool») { § };", "break continue"),
        (3, "«in_function»if («bool») { return «int» };"),
        (2, "«in_main»«measures»i0 = work(«int»);"),
    ],
}
