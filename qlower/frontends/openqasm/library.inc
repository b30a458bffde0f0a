// The built-in gates that the gate table lacks, in terms of those that it has. Phases are exact.

// qelib1.inc, as Qiskit has it
gate u0(idle) a { id a; }
gate rccx a, b, c { cz a, c; ctrl(2) @ x a, b, c; cp(pi / 2) a, b; }
gate rc3x a, b, c, d {
    ctrl(2) @ negctrl @ rz(-pi) a, b, c, d;
    ctrl(3) @ ry(-pi) a, b, c, d;
}
gate c3x a, b, c, d { ctrl(3) @ x a, b, c, d; }
gate c3sqrtx a, b, c, d { ctrl(3) @ sx a, b, c, d; }
gate c4x a, b, c, d, e { ctrl(4) @ x a, b, c, d, e; }

// Quantinuum
gate Rxxyyzz(xx, yy, zz) a, b { rxx(xx) a, b; ryy(yy) a, b; rzz(zz) a, b; }

// Braket
gate cphaseshift00(turn) a, b { x a; x b; cp(turn) a, b; x a; x b; }
gate cphaseshift01(turn) a, b { x a; cp(turn) a, b; x a; }
gate cphaseshift10(turn) a, b { x b; cp(turn) a, b; x b; }
gate pswap(turn) a, b { swap a, b; cx a, b; p(turn) b; cx a, b; }
gate xy(turn) a, b { rxx(-turn / 2) a, b; ryy(-turn / 2) a, b; }
