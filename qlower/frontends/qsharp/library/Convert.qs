// Std.Convert. Arrays of bits are little-endian.

function IntAsDouble(number : Int) : Double { body intrinsic; }
function IntAsBigInt(number : Int) : BigInt { body intrinsic; }
function ResultAsBool(result : Result) : Bool { body intrinsic; }
function BoolAsResult(value : Bool) : Result { body intrinsic; }
internal function WrappedToInt(number : BigInt) : Int { body intrinsic; }

function ToDouble(number : Int) : Double { IntAsDouble(number) }

function BigIntAsInt(number : BigInt) : Int {
    let wrapped = WrappedToInt(number);
    Fact(IntAsBigInt(wrapped) == number, "this BigInt does not fit in an Int");
    wrapped
}

function BoolArrayAsInt(bits : Bool[]) : Int {
    Fact(Length(bits) < 64, "an Int holds at most 63 bits of a number that is not negative");
    mutable number = 0;
    for i in 0..Length(bits) - 1 {
        let weight = 1 <<< i;
        number |||= bits[i] ? weight | 0;
    }
    number
}

function BoolArrayAsBigInt(bits : Bool[]) : BigInt {
    mutable number = 0L;
    for bit in bits[...-1...] { number = 2L * number + (bit ? 1L | 0L); }
    number
}

function IntAsBoolArray(number : Int, count : Int) : Bool[] {
    Fact(count >= 0 and number >>> count == 0, "the number is negative, or needs more bits");
    mutable bits = [];
    for i in 0..count - 1 { bits += [number >>> i &&& 1 == 1]; }
    bits
}

function BigIntAsBoolArray(number : BigInt, count : Int) : Bool[] {
    Fact(count >= 0 and number >>> count == 0L, "the number is negative, or needs more bits");
    MappedOverRange(i -> number >>> i &&& 1L == 1L, 0..count - 1)
}

function ResultArrayAsBoolArray(results : Result[]) : Bool[] { Mapped(ResultAsBool, results) }

function BoolArrayAsResultArray(bits : Bool[]) : Result[] { Mapped(BoolAsResult, bits) }

function ResultArrayAsInt(results : Result[]) : Int {
    BoolArrayAsInt(ResultArrayAsBoolArray(results))
}

function RangeAsIntArray(range : Range) : Int[] { MappedOverRange(i -> i, range) }

function ComplexAsComplexPolar(z : Complex) : ComplexPolar {
    ComplexPolar(AbsComplex(z), ArgComplex(z))
}

function ComplexPolarAsComplex(z : ComplexPolar) : Complex {
    Complex(z.Magnitude * Cos(z.Argument), z.Magnitude * Sin(z.Argument))
}

function DoubleAsStringWithPrecision(value : Double, digits : Int) : String {
    Fact(digits >= 0, "the number of digits is negative");
    if IsNaN(value) or IsInfinite(value) { return $"{value}"; }
    // Halving and doubling are exact, so the value becomes the fraction whole / 2^shift.
    mutable (scaled, shift) = (AbsD(value), 0);
    while scaled >= 2.0 ^ 62.0 { (scaled, shift) = (scaled / 2.0, shift - 1); }
    while scaled % 1.0 != 0.0 { (scaled, shift) = (scaled * 2.0, shift + 1); }
    let unit = 1L <<< MaxI(shift, 0);
    let whole = IntAsBigInt(Truncate(scaled)) * 10L ^ digits <<< MaxI(-shift, 0);
    let (kept, twiceLost) = (whole / unit, 2L * (whole % unit));
    let roundsUp = twiceLost > unit or twiceLost == unit and kept % 2L == 1L;
    mutable (rest, text) = (kept + (roundsUp ? 1L | 0L), "");
    for _ in 1..digits { (rest, text) = (rest / 10L, $"{rest % 10L}{text}"); }
    $"{value < 0.0 ? "-" | ""}{rest}.{text}"
}
