// Teleports a state and then undoes it, so that `arrived` is always 0.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
bit[1] arrived;
bit[2] sent;

ry(0.9) q[0];
h q[1];
cx q[1], q[2];
cx q[0], q[1];
h q[0];
sent = measure q[0:1];
if (sent[1]) x q[2];
if (sent[0]) z q[2];
ry(-0.9) q[2];
arrived[0] = measure q[2];
