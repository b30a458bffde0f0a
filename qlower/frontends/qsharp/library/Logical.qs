// Std.Logical

function Xor(first : Bool, second : Bool) : Bool { body intrinsic; }
