// A GHZ state, built by a subroutine with a loop.
OPENQASM 3.0;
include "stdgates.inc";

const int n = 4;
qubit[n] q;
bit[n] c;

def entangle(qubit[n] line) {
    h line[0];
    for int i in [1:n - 1] {
        cx line[0], line[i];
    }
}

entangle(q);
c = measure q;
