// A variational circuit. Bind `layers` with -D; `theta` may stay symbolic.
OPENQASM 3.0;
include "stdgates.inc";

input int layers;
input float theta;
qubit[2] q;
bit[2] c;

for int layer in [1:layers] {
    ry(theta / layer) q;
    cx q[0], q[1];
}
c = measure q;
