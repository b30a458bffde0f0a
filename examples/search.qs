// One round of Grover's search finds the marked one of four items for certain.
operation Reflect(register : Qubit[]) : Unit {
    within {
        ApplyToEachA(H, register);
        ApplyToEachA(X, register);
    } apply {
        Controlled Z(register[1...], register[0]);
    }
}

@EntryPoint()
operation Search() : Result[] {
    use register = Qubit[2];
    ApplyToEach(H, register);
    within {
        X(register[0]);
    } apply {
        CZ(register[0], register[1]);
    }
    Reflect(register);
    return MResetEachZ(register);
}
