// Std.Diagnostics. What only a simulator can show or assert does nothing, as on a device.

function Fact(holds : Bool, message : String) : Unit { body intrinsic; }

function Contradiction(holds : Bool, message : String) : Unit { Fact(not holds, message); }

function DumpMachine() : Unit {}

function DumpRegister(qubits : Qubit[]) : Unit {}

operation DumpOperation(count : Int, op : Qubit[] => Unit) : Unit {}

operation AssertMeasurement(
    bases : Pauli[], qubits : Qubit[], result : Result, message : String
) : Unit is Adj + Ctl {}

operation AssertAllZero(qubits : Qubit[]) : Unit is Adj + Ctl {}
