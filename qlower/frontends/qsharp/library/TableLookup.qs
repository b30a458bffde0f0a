// Std.TableLookup

// Flips the bits of `target` that are set in the row at the little-endian `address`.
operation Select(rows : Bool[][], address : Qubit[], target : Qubit[]) : Unit is Adj + Ctl {
    Fact(Length(rows) > 0, "the table is empty");
    let width = BitSizeI(Length(rows) - 1);
    Fact(width <= Length(address), "the address has too few qubits for the table");
    let write = row => ApplyPauliFromBitString(PauliX, true, row, target);
    for i in 0..Length(rows) - 1 {
        ApplyControlledOnInt(i, write, address[...width - 1], rows[i]);
    }
}
