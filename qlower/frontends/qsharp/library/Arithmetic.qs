// Std.Arithmetic, on little-endian registers and modulo their size.
// The QDK's named adders differ only in cost, so here they are one ripple-carry adder.

operation MAJ(x : Qubit, y : Qubit, z : Qubit) : Unit is Adj + Ctl {
    CNOT(z, y);
    CNOT(z, x);
    CCNOT(y, x, z);
}

operation ReflectAboutInteger(value : Int, qubits : Qubit[]) : Unit is Adj + Ctl {
    ApplyControlledOnInt(value, GlobalPhase, qubits, PI());
}

// Cuccaro's adder: each qubit of `xs` holds a carry for a while.
operation IncByLE(xs : Qubit[], ys : Qubit[]) : Unit is Adj + Ctl {
    Fact(Length(xs) > 0 and Length(xs) <= Length(ys), "the addend is empty or too long");
    use (carry, padding) = (Qubit(), Qubit[Length(ys) - Length(xs)]);
    let chain = [carry] + xs + padding;
    for i in 0..Length(ys) - 1 { MAJ(chain[i], ys[i], chain[i + 1]); }
    for i in Length(ys) - 1..-1..0 {
        CCNOT(chain[i], ys[i], chain[i + 1]);
        CNOT(chain[i + 1], chain[i]);
        CNOT(chain[i], ys[i]);
    }
}

operation RippleCarryTTKIncByLE(xs : Qubit[], ys : Qubit[]) : Unit is Adj + Ctl { IncByLE(xs, ys); }
operation RippleCarryCGIncByLE(xs : Qubit[], ys : Qubit[]) : Unit is Adj + Ctl { IncByLE(xs, ys); }

// Draper's adder, which needs no spare qubits.
operation FourierTDIncByLE(xs : Qubit[], ys : Qubit[]) : Unit is Adj + Ctl {
    within { ApplyQFT(ys); } apply {
        for i in 0..Length(xs) - 1 {
            for j in i..Length(ys) - 1 { Controlled R1Frac([xs[i]], (1, j - i, ys[j])); }
        }
    }
}

// The sum goes to `zs`, whose lowest qubit may hold a carry and whose others are zero.
operation AddLE(xs : Qubit[], ys : Qubit[], zs : Qubit[]) : Unit is Adj {
    Fact(Length(xs) == Length(ys), "the addends differ in length");
    IncByLE(xs, zs);
    IncByLE(ys, zs);
}

operation RippleCarryCGAddLE(xs : Qubit[], ys : Qubit[], zs : Qubit[]) : Unit is Adj {
    AddLE(xs, ys, zs);
}

operation LookAheadDKRSAddLE(xs : Qubit[], ys : Qubit[], zs : Qubit[]) : Unit is Adj {
    AddLE(xs, ys, zs);
}

// ys + xs goes to spare qubits. The old ys is then cleared, as its complement is xs + ~(ys + xs).
operation IncByLEUsingAddLE(
    add : (Qubit[], Qubit[], Qubit[]) => Unit is Adj,
    undone : (Qubit[], Qubit[], Qubit[]) => Unit is Adj,
    xs : Qubit[],
    ys : Qubit[]
) : Unit is Adj + Ctl {
    body ... { Controlled IncByLEUsingAddLE([], (add, undone, xs, ys)); }
    controlled (controls, ...) {
        Fact(Length(xs) == Length(ys), "the registers differ in length");
        use spare = Qubit[Length(ys)];
        add(xs, ys, spare);
        Controlled ApplyToEachCA(controls, (SWAP, Zipped(ys, spare)));
        Controlled ApplyToEachCA(controls, (X, spare + ys));
        Adjoint undone(xs, ys, spare);
        Controlled ApplyToEachCA(controls, (X, ys));
    }
}

operation IncByLUsingIncByLE(
    adder : (Qubit[], Qubit[]) => Unit is Adj + Ctl, c : BigInt, ys : Qubit[]
) : Unit is Adj + Ctl {
    Fact(c >= 0L and c >>> Length(ys) == 0L, "the constant is negative or too large");
    if c != 0L {
        use xs = Qubit[BitSizeL(c)];
        within { ApplyXorInPlaceL(c, xs); } apply { adder(xs, ys); }
    }
}

operation IncByIUsingIncByLE(
    adder : (Qubit[], Qubit[]) => Unit is Adj + Ctl, c : Int, ys : Qubit[]
) : Unit is Adj + Ctl {
    IncByLUsingIncByLE(adder, IntAsBigInt(c), ys);
}

// Adds in the Fourier basis, where a constant is one rotation for each qubit.
operation IncByL(c : BigInt, ys : Qubit[]) : Unit is Adj + Ctl {
    let bits = BigIntAsBoolArray(c, Length(ys));
    within { ApplyQFT(ys); } apply {
        mutable angle = 0.0;
        for i in 0..Length(ys) - 1 {
            angle = angle / 2.0 + (bits[i] ? PI() | 0.0);
            R1(angle, ys[i]);
        }
    }
}

operation IncByI(c : Int, ys : Qubit[]) : Unit is Adj + Ctl { IncByL(IntAsBigInt(c), ys); }

// Comparisons

// Applies `op` where whether xs < c is `wanted`: subtracting c then borrows from a further bit.
internal operation ApplyIfBelow<'T>(
    wanted : Bool, op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    let bound = MaxL(0L, MinL(c, 1L <<< Length(xs)));
    use borrowed = Qubit();
    within {
        Adjoint IncByL(bound, xs + [borrowed]);
        IncByL(bound % (1L <<< Length(xs)), xs);
    } apply {
        ApplyControlledOnBitString([wanted], op, [borrowed], target);
    }
}

// Applies `op` where whether xs < ys is `wanted`: adding ys to the complement of xs then carries.
internal operation ApplyIfBelowLE<'T>(
    wanted : Bool, op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    Fact(Length(xs) == Length(ys), "the registers differ in length");
    use carry = Qubit();
    let chain = [carry] + xs;
    within {
        ApplyToEachA(X, xs);
        for i in 0..Length(xs) - 1 { MAJ(chain[i], ys[i], chain[i + 1]); }
    } apply {
        ApplyControlledOnBitString([wanted], op, [Tail(chain)], target);
    }
}

operation ApplyIfLessL<'T>(
    op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelow(false, op, c + 1L, xs, target);
}

operation ApplyIfLessOrEqualL<'T>(
    op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelow(false, op, c, xs, target);
}

operation ApplyIfGreaterL<'T>(
    op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelow(true, op, c, xs, target);
}

operation ApplyIfGreaterOrEqualL<'T>(
    op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelow(true, op, c + 1L, xs, target);
}

operation ApplyIfEqualL<'T>(
    op : 'T => Unit is Adj + Ctl, c : BigInt, xs : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    if c >>> Length(xs) == 0L {
        ApplyControlledOnBitString(BigIntAsBoolArray(c, Length(xs)), op, xs, target);
    }
}

operation ApplyIfLessLE<'T>(
    op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelowLE(true, op, xs, ys, target);
}

operation ApplyIfLessOrEqualLE<'T>(
    op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelowLE(false, op, ys, xs, target);
}

operation ApplyIfGreaterLE<'T>(
    op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelowLE(true, op, ys, xs, target);
}

operation ApplyIfGreaterOrEqualLE<'T>(
    op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    ApplyIfBelowLE(false, op, xs, ys, target);
}

operation ApplyIfEqualLE<'T>(
    op : 'T => Unit is Adj + Ctl, xs : Qubit[], ys : Qubit[], target : 'T
) : Unit is Adj + Ctl {
    Fact(Length(xs) == Length(ys), "the registers differ in length");
    within { ApplyToEachA(CNOT, Zipped(xs, ys)); }
    apply { ApplyControlledOnInt(0, op, ys, target); }
}
