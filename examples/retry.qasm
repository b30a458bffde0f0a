// Tosses until it sees a one: a loop that only a measurement ends.
OPENQASM 3.0;
include "stdgates.inc";

qubit coin;
bit seen;

while (!seen) {
    h coin;
    seen = measure coin;
}
