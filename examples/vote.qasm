// Three coins and their majority: arithmetic on measured bits, which few devices can do.
OPENQASM 3.0;
include "stdgates.inc";

qubit[3] coins;
qubit flag;
bit[3] tosses;
bit[1] majority;

h coins;
tosses = measure coins;
if (popcount(tosses) >= 2) {
    x flag;
}
majority[0] = measure flag;
