import Std.Arrays.Reversed;
import Std.Math.PI;

// Reads the phase of R1 to `bits` binary places, the most significant first.
operation Main(bits : Int, turns : Double) : Result[] {
    use (state, phase) = (Qubit(), Qubit[bits]);
    X(state);
    let power = ApplyOperationPowerCA(_, qs => R1(2.0 * PI() * turns, qs[0]), _);
    ApplyQPE(power, [state], phase);
    Reset(state);
    Reversed(MResetEachZ(phase))
}
