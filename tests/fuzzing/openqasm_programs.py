"""Templates of random OpenQASM 3 programs."""

from tests.fuzzing.generator import each

LOCALS = """int i0 = «int_literal»; int[8] i1 = «small»; uint[4] u0 = «natural»; bool b0 = false;
float r0 = «real_literal»; float[32] r1 = 0.1; angle[4] a0 = «real_literal»; bit[3] m;"""

PROGRAM = f"""OPENQASM 3.0;
include "stdgates.inc";
qubit[3] q;
bit[3] result;
array[int[8], 3] row = {{«small», «small», «small»}};
gate turn(w) a {{ rx(w) a; gphase(w / 3); «plain» a; }}
gate pair(w) a, b {{ turn(w) a; «controlled» b, a; U(w, 0.3, -w) b; }}
def work(qubit[3] q, int n, mutable array[int[8], 3] row) -> int {{
{LOCALS}
i0 += n;
«function»
return «int»;
}}
{LOCALS}
ry(1.1) q[0]; h q[1]; rx(2.0) q[2];
«main»
ry(0.4 * (i0 % 5) + 0.3 * (i1 % 3)) q[0];
rx(r0 + r1) q[1]; rx(a0) q[1];
if (b0) h q[2];
ry(0.2 * u0 + 0.5 * (row[«index»] % 4)) q[2];
result = measure q;
"""

RULES = {
    "program": [(1, PROGRAM)],
    "small": each(1, "§", "0 1 2 3 -1 -2 5 127 -128"),
    "natural": each(1, "§", "0 1 2 7 8 15"),
    "int_literal": [(5, "«small»"), *each(1, "§", "9223372036854775807 4294967296 -65537")],
    "real_literal": each(1, "§", "0.0 0.25 1.3 -2.2 pi (pi/2) (2*pi) 1e-5 -0.0"),
    "index": [
        (1, "0"),
        *each(3, "§", "1 2"),
        (4, "(«counter» + 3) % 3"),
        (1, "(i1 % 3 + 3) % 3"),
        (1, "int(m[0])"),
    ],
    "int": [
        (2, "int(«int_literal»)"),
        *each(5, "§", "i0 int(i1) int(u0)"),
        (3, "«counter»"),
        (2, "int(row[«index»])"),
        (1, "int(row[-1])"),
        *each(4, "(«int» § «int»)", "+ - *"),
        *each(2, "(«int» § 3)", "/ %"),
        (1, "(«int» / -2)"),
        (1, "int(i1 * i1 + int[8](«int»))"),
        (1, "int(«bool»)"),
        (1, "int(uint[3](m))"),
        (0.5, "int(int[3](m))"),
        (1, "int(popcount(m))"),
        (0.5, "(«int» ** 2)"),
    ],
    "uint": [
        (1, "u0"),
        (2, "uint[4](«int»)"),
        *each(2, "(«uint» § «uint»)", "& | ^"),
        *each(1, "(«uint» § 1)", "<< >>"),
        (1, "rotl(«uint», «small»)"),
        (1, "(~«uint»)"),
    ],
    "bool": [
        (1, "b0"),
        (6, "bool(m[«index»])"),
        (2, "(m == «bits»)"),
        (1, "(u0[1] == 1)"),
        (1, "bool(a0[3])"),
        *each(5, "(«int» § «int»)", "< <= == != >"),
        *each(2, "(«bool» § «bool»)", "&& || !="),
        (1, "(!«bool»)"),
        (0.5, "(«int» in {0, 1, 3})"),
    ],
    "bits": each(1, "§", '"000" "001" "101" "110"'),
    "real": [
        (4, "«real_literal»"),
        *each(2, "§", "r0 float(r1)"),
        (2, "(0.7 * («int» % 4))"),
        *each(2, "(«real» § «real»)", "+ -"),
        (1, "(«real» / 2)"),
        (1, "cos(«real»)"),
    ],
    "plain": each(1, "§", "h x y z s sdg t tdg sx"),
    "controlled": each(1, "§", "cx cy cz ch swap"),
    "one": [
        (4, "«plain»"),
        *each(4, "§(«real»)", "rx ry rz p turn"),
        *each(1, "§(«real», 0.4, «real»)", "U u3"),
        (1, "inv @ «one»"),
        *each(1, "pow(§) @ «one»", "2 -1 0 3"),
        *each(0.5, "pow(§) @ «plain»", "0.5 -0.3"),
        (0.3, "pow(0.4) @ turn(1.0)"),
        (0.3, "pow(«int» % 3) @ «one»"),
    ],
    "two": [
        (4, "«controlled»"),
        *each(3, "§(«real»)", "crx cry crz cp pair"),
        *each(3, "§ @ «one»", "ctrl negctrl"),
        (1, "inv @ «two»"),
        (0.3, "pow(0.5) @ pair(0.9)"),
    ],
    "gate": [
        (5, "«qubits»«one» q[«1»];"),
        (5, "«qubits»«two» q[«1»], q[«2»];"),
        *each(1, "«qubits»§ q[«1»], q[«2»], q[«3»];", "ccx cswap"),
        *each(1, "«qubits»§ @ «two» q[«1»], q[«2»], q[«3»];", "ctrl negctrl"),
        (0.5, "«one» q[0:1];"),
        (0.3, "«plain» q[«index»:2];"),
        (0.3, "barrier q;"),
    ],
    "statement": [
        (12, "«gate»"),
        (9, "«measures»m[«index»] = measure q[«index»];"),
        (1, "«measures»«in_main»result[«index»] = measure q[«index»];"),
        (1, "«measures»reset q[«index»];"),
        *each(3, "i0 § «int»;", "= += -="),
        (1, "i1 = int[8](«int»);"),
        (1, "u0 = «uint»;"),
        (0.5, "u0[«index»] = m[«index»];"),
        (0.5, "m[«index»] = bit(«bool»);"),
        (0.3, "m = rotl(m, 1);"),
        (2, "b0 = «bool»;"),
        (2, "r0 = «real»;"),
        (0.5, "r1 += float[32](«real»);"),
        (0.5, "a0 += angle[4](«real_literal»);"),
        (0.3, "a0 >>= 1;"),
        (2, "row[«index»] = int[8](«int»);"),
        (0.3, "row[0:1] = row[1:2];"),
        (5, "if («bool») {\n«block»\n}"),
        (3, "if («bool») {\n«block»\n} else {\n«block»\n}"),
        (1, "switch («int») { case 0, 3 {\n«block»\n} case 1 { } default {\n«block»\n} }"),
        *each(3, "for int «k» in § {\n«turns»\n}", "[0:2] [2:-1:0] [1:0] {3,1} [0:2:3]"),
        (0.5, "for int «k» in [0:«int» % 3] {\n«turns»\n}"),
        (1, "{ int «k» = 0; while («k» < 2 && «bool») { «k» += 1;\n«turns»\n} }"),
        (
            9,
            "«endless»{ int «k» = 0; bit again = 1; while (again) { «k» = 1 - «k»;"
            " reset q[2]; ry(0.8) q[2]; again = measure q[2]; b0 = !b0; «plain» q[«k»]; } }",
        ),
        *each(5, "«in_loop»if («bool») { §; }", "break continue"),
        (3, "«in_function»if («bool») { return «int»; }"),
        (0.3, "«in_main»if («bool») { result = measure q; end; }"),
        (2, "«in_main»«measures»i0 = work(q, «int», row);"),
    ],
}
