// Std.Canon

operation CX(control : Qubit, target : Qubit) : Unit is Adj + Ctl { body intrinsic; }
operation CY(control : Qubit, target : Qubit) : Unit is Adj + Ctl { body intrinsic; }
operation CZ(control : Qubit, target : Qubit) : Unit is Adj + Ctl { body intrinsic; }

operation ApplyToEach<'T>(op : 'T => Unit, items : 'T[]) : Unit {
    for item in items { op(item); }
}

operation ApplyToEachA<'T>(op : 'T => Unit is Adj, items : 'T[]) : Unit is Adj {
    for item in items { op(item); }
}

operation ApplyToEachC<'T>(op : 'T => Unit is Ctl, items : 'T[]) : Unit is Ctl {
    for item in items { op(item); }
}

operation ApplyToEachCA<'T>(op : 'T => Unit is Adj + Ctl, items : 'T[]) : Unit is Adj + Ctl {
    for item in items { op(item); }
}

function Fst<'T, 'U>(first : 'T, second : 'U) : 'T { first }

function Snd<'T, 'U>(first : 'T, second : 'U) : 'U { second }

operation ApplyCNOTChain(qubits : Qubit[]) : Unit is Adj + Ctl {
    for i in 1..Length(qubits) - 1 { CNOT(qubits[i - 1], qubits[i]); }
}

operation ApplyP(pauli : Pauli, qubit : Qubit) : Unit is Adj + Ctl {
    if pauli == PauliZ { Z(qubit); }
    if pauli == PauliY { Y(qubit); }
    if pauli == PauliX { X(qubit); }
}

operation ApplyPauli(paulis : Pauli[], qubits : Qubit[]) : Unit is Adj + Ctl {
    for factor in Support(paulis, qubits) { ApplyP(factor); }
}

operation ApplyPauliFromBitString(
    pauli : Pauli, on : Bool, bits : Bool[], qubits : Qubit[]
) : Unit is Adj + Ctl {
    Fact(Length(bits) == Length(qubits), "there must be one bit for each qubit");
    for i in 0..Length(bits) - 1 {
        if bits[i] == on { ApplyP(pauli, qubits[i]); }
    }
}

operation ApplyPauliFromInt(
    pauli : Pauli, on : Bool, number : Int, qubits : Qubit[]
) : Unit is Adj + Ctl {
    ApplyPauliFromBitString(pauli, on, IntAsBoolArray(number, Length(qubits)), qubits);
}

// After this, `acting` does to the qubit what `wanted` would have done before.
operation MapPauliAxis(acting : Pauli, wanted : Pauli, qubit : Qubit) : Unit is Adj + Ctl {
    if acting != wanted {
        Fact(acting != PauliI and wanted != PauliI, "PauliI is not an axis");
        if wanted == PauliY { Adjoint S(qubit); }
        if acting == PauliZ or wanted == PauliZ { H(qubit); }
        if acting == PauliY { S(qubit); }
    }
}

operation ApplyControlledOnBitString<'T>(
    bits : Bool[], op : 'T => Unit is Adj + Ctl, controls : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    Fact(Length(bits) <= Length(controls), "there are more bits than control qubits");
    let used = controls[...Length(bits) - 1];
    within { ApplyPauliFromBitString(PauliX, false, bits, used); }
    apply { Controlled op(used, target); }
}

operation ApplyControlledOnInt<'T>(
    number : Int, op : 'T => Unit is Adj + Ctl, controls : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyControlledOnBitString(IntAsBoolArray(number, Length(controls)), op, controls, target);
}

function ControlledOnInt<'T>(
    number : Int, op : 'T => Unit is Adj + Ctl
) : (Qubit[], 'T) => Unit is Adj + Ctl {
    ApplyControlledOnInt(number, op, _, _)
}

function ControlledOnBitString<'T>(
    bits : Bool[], op : 'T => Unit is Adj + Ctl
) : (Qubit[], 'T) => Unit is Adj + Ctl {
    ApplyControlledOnBitString(bits, op, _, _)
}

// Takes a little-endian number, and leaves the transform big-endian: there are no swaps.
operation ApplyQFT(qubits : Qubit[]) : Unit is Adj + Ctl {
    Fact(Length(qubits) > 0, "ApplyQFT needs at least one qubit");
    for high in Length(qubits) - 1..-1..0 {
        H(qubits[high]);
        for low in high - 1..-1..0 {
            Controlled R1([qubits[high]], (DyadicAngle(1, high - low), qubits[low]));
        }
    }
}

operation ApplyQPE(
    power : (Int, Qubit[]) => Unit is Adj + Ctl, state : Qubit[], phase : Qubit[]
) : Unit is Adj + Ctl {
    for qubit in phase { H(qubit); }
    for i in 0..Length(phase) - 1 {
        Controlled power([phase[i]], (1 <<< Length(phase) - 1 - i, state));
    }
    Adjoint ApplyQFT(phase);
}

operation SwapReverseRegister(qubits : Qubit[]) : Unit is Adj + Ctl {
    for i in 1..Length(qubits) / 2 { SWAP(qubits[i - 1], qubits[-i]); }
}

operation ApplyXorInPlace(value : Int, qubits : Qubit[]) : Unit is Adj + Ctl {
    ApplyPauliFromInt(PauliX, true, value, qubits);
}

operation ApplyXorInPlaceL(value : BigInt, qubits : Qubit[]) : Unit is Adj + Ctl {
    ApplyPauliFromBitString(PauliX, true, BigIntAsBoolArray(value, Length(qubits)), qubits);
}

operation ApplyOperationPowerA<'T>(power : Int, op : 'T => Unit is Adj, target : 'T) : Unit is Adj {
    for _ in 1..power { op(target); }
    for _ in power..-1 { Adjoint op(target); }
}

operation ApplyOperationPowerCA<'T>(
    power : Int, op : 'T => Unit is Adj + Ctl, target : 'T
) : Unit is Adj + Ctl {
    for _ in 1..power { op(target); }
    for _ in power..-1 { Adjoint op(target); }
}

// Moves the state of each qubit of `updated` to the matching one of `current`, by swaps.
operation Relabel(current : Qubit[], updated : Qubit[]) : Unit is Adj {
    Fact(Length(current) == Length(updated), "Relabel needs two orders of the same qubits");
    mutable holders = updated;
    for i in 0..Length(updated) - 1 {
        let (holder, wanted) = (holders[i], current[i]);
        if holder != wanted {
            let displaced = IndexOf(qubit -> qubit == wanted, holders);
            Fact(displaced > i, "Relabel needs two orders of the same qubits");
            SWAP(holder, wanted);
            holders = Swapped(i, displaced, holders);
        }
    }
}
