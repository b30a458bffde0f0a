// Std.Math

function PI() : Double { body intrinsic; }
function Sin(x : Double) : Double { body intrinsic; }
function Cos(x : Double) : Double { body intrinsic; }
function Tan(x : Double) : Double { body intrinsic; }
function Sinh(x : Double) : Double { body intrinsic; }
function Cosh(x : Double) : Double { body intrinsic; }
function Tanh(x : Double) : Double { body intrinsic; }
function ArcSin(x : Double) : Double { body intrinsic; }
function ArcCos(x : Double) : Double { body intrinsic; }
function ArcTan(x : Double) : Double { body intrinsic; }
function ArcSinh(x : Double) : Double { body intrinsic; }
function ArcCosh(x : Double) : Double { body intrinsic; }
function ArcTanh(x : Double) : Double { body intrinsic; }
function Sqrt(x : Double) : Double { body intrinsic; }
function Log(x : Double) : Double { body intrinsic; }
function AbsD(x : Double) : Double { body intrinsic; }
function ArcTan2(y : Double, x : Double) : Double { body intrinsic; }
function AbsI(n : Int) : Int { body intrinsic; }
function AbsL(n : BigInt) : BigInt { body intrinsic; }
function MaxI(a : Int, b : Int) : Int { body intrinsic; }
function MinI(a : Int, b : Int) : Int { body intrinsic; }
function MaxL(a : BigInt, b : BigInt) : BigInt { body intrinsic; }
function MinL(a : BigInt, b : BigInt) : BigInt { body intrinsic; }
function HammingWeightI(n : Int) : Int { body intrinsic; }
internal function TruncatedToInt(x : Double) : Int { body intrinsic; }

function E() : Double { 2.718281828459045 }
function LogOf2() : Double { Log(2.0) }
function Log10(x : Double) : Double { Log(x) / Log(10.0) }
function Lg(x : Double) : Double { Log(x) / LogOf2() }
function ExpD(x : Double) : Double { E() ^ x }
function PowD(x : Double, power : Double) : Double { x ^ power }
function PowI(n : Int, power : Int) : Int { n ^ power }
function IsNaN(x : Double) : Bool { not (x == x) }
function IsInfinite(x : Double) : Bool { AbsD(x) == 1.0 / 0.0 }
function SignI(n : Int) : Int { MaxI(-1, MinI(n, 1)) }
function SignL(n : BigInt) : Int { WrappedToInt(MaxL(-1L, MinL(n, 1L))) }
function SignD(x : Double) : Int { (x > 0.0 ? 1 | 0) - (x < 0.0 ? 1 | 0) }
function MaxD(a : Double, b : Double) : Double { b < a ? a | b }
function MinD(a : Double, b : Double) : Double { b > a ? a | b }
function Max(values : Int[]) : Int { Fold(MaxI, Head(values), values) }
function Min(values : Int[]) : Int { Fold(MinI, Head(values), values) }

// Rounding

// Saturates, and takes NaN to 0.
function Truncate(x : Double) : Int {
    if AbsD(x) < 2.0 ^ 63.0 { TruncatedToInt(x) }
    else { x > 0.0 ? 0x7FFFFFFFFFFFFFFF | x < 0.0 ? -0x8000000000000000 | 0 }
}

// Rounds away from zero where the fraction is beyond one of the bounds.
internal function RoundedBeyond(x : Double, low : Double, high : Double) : Int {
    let whole = Truncate(x);
    let fraction = x - IntAsDouble(whole);
    whole + (fraction > high ? 1 | 0) - (fraction < low ? 1 | 0)
}

// Floor and Ceiling forgive an error of 1e-15, as the QDK's do.
function Floor(x : Double) : Int { RoundedBeyond(x, -1e-15, 1.0) }
function Ceiling(x : Double) : Int { RoundedBeyond(x, -1.0, 1e-15) }
function Round(x : Double) : Int { RoundedBeyond(x, -0.5, 0.5) }

function RoundHalfAwayFromZero(x : Double) : Int {
    RoundedBeyond(x, -0.49999999999999994, 0.49999999999999994)
}

function RealMod(x : Double, period : Double, least : Double) : Double {
    least + period * ((x - least) / period % 1.0)
}

// Number theory. Most Int functions go through their BigInt twins.

internal function Narrowed(a : BigInt, b : BigInt) : (Int, Int) {
    (WrappedToInt(a), WrappedToInt(b))
}

function DivRemI(a : Int, b : Int) : (Int, Int) { (a / b, a % b) }
function DivRemL(a : BigInt, b : BigInt) : (BigInt, BigInt) { (a / b, a % b) }

function ModulusI(n : Int, modulus : Int) : Int {
    Fact(modulus > 0, "the modulus must be positive");
    n % modulus + (n % modulus < 0 ? modulus | 0)
}

function ModulusL(n : BigInt, modulus : BigInt) : BigInt {
    Fact(modulus > 0L, "the modulus must be positive");
    (n % modulus + modulus) % modulus
}

function ExpModL(base : BigInt, power : BigInt, modulus : BigInt) : BigInt {
    Fact(base > 0L and modulus > 0L, "the base and the modulus must be positive");
    mutable value = 1L % modulus;
    for bit in BitSizeL(power) - 1..-1..0 {
        value = value * value * (power >>> bit &&& 1L == 1L ? base | 1L) % modulus;
    }
    value
}

function ExpModI(base : Int, power : Int, modulus : Int) : Int {
    WrappedToInt(ExpModL(IntAsBigInt(base), IntAsBigInt(power), IntAsBigInt(modulus)))
}

function GreatestCommonDivisorI(a : Int, b : Int) : Int {
    mutable (kept, rest) = (a, b);
    while rest != 0 { (kept, rest) = (rest, kept % rest); }
    AbsI(kept)
}

function GreatestCommonDivisorL(a : BigInt, b : BigInt) : BigInt {
    let (u, v) = ExtendedGreatestCommonDivisorL(a, b);
    u * a + v * b
}

function IsCoprimeI(a : Int, b : Int) : Bool { GreatestCommonDivisorI(a, b) == 1 }
function IsCoprimeL(a : BigInt, b : BigInt) : Bool { GreatestCommonDivisorL(a, b) == 1L }

// One row of Euclid's table for a and b: Rest == U * a + V * b.
internal struct EuclidRow { Rest : BigInt, U : BigInt, V : BigInt }

// The last two rows, when the rest is zero or, for a positive bound, U has passed it.
internal function Euclid(a : BigInt, b : BigInt, bound : BigInt) : (EuclidRow, EuclidRow) {
    mutable (older, newer) = (EuclidRow(AbsL(a), 1L, 0L), EuclidRow(AbsL(b), 0L, 1L));
    while newer.Rest != 0L and (bound == 0L or AbsL(newer.U) <= bound) {
        let times = older.Rest / newer.Rest;
        let (u, v) = (older.U - times * newer.U, older.V - times * newer.V);
        (older, newer) = (newer, EuclidRow(older.Rest % newer.Rest, u, v));
    }
    (older, newer)
}

internal function TimesSign(n : BigInt, of : BigInt) : BigInt { n * IntAsBigInt(SignL(of)) }

function ExtendedGreatestCommonDivisorL(a : BigInt, b : BigInt) : (BigInt, BigInt) {
    let (row, _) = Euclid(a, b, 0L);
    (TimesSign(row.U, a), TimesSign(row.V, b))
}

function ExtendedGreatestCommonDivisorI(a : Int, b : Int) : (Int, Int) {
    Narrowed(ExtendedGreatestCommonDivisorL(IntAsBigInt(a), IntAsBigInt(b)))
}

function InverseModL(n : BigInt, modulus : BigInt) : BigInt {
    Fact(IsCoprimeL(n, modulus), "the number and the modulus have a common factor");
    ModulusL(Fst(ExtendedGreatestCommonDivisorL(n, modulus)), modulus)
}

function InverseModI(n : Int, modulus : Int) : Int {
    WrappedToInt(InverseModL(IntAsBigInt(n), IntAsBigInt(modulus)))
}

function ContinuedFractionConvergentL(
    (a : BigInt, b : BigInt), bound : BigInt
) : (BigInt, BigInt) {
    Fact(bound > 0L, "the bound on the denominator must be positive");
    let (older, newer) = Euclid(a, b, bound);
    let row = AbsL(newer.U) <= bound ? newer | older;
    (TimesSign(-row.V, b), TimesSign(row.U, a))
}

function ContinuedFractionConvergentI((a : Int, b : Int), bound : Int) : (Int, Int) {
    Narrowed(ContinuedFractionConvergentL((IntAsBigInt(a), IntAsBigInt(b)), IntAsBigInt(bound)))
}

function BitSizeL(n : BigInt) : Int {
    Fact(n >= 0L, "the number must not be negative");
    mutable bits = 0;
    while n >>> bits != 0L { bits += 1; }
    bits
}

function BitSizeI(n : Int) : Int {
    Fact(n >= 0, "the number must not be negative");
    mutable smeared = n;
    for level in 0..5 { smeared |||= smeared >>> (1 <<< level); }
    HammingWeightI(smeared)
}

function TrailingZeroCountI(n : Int) : Int {
    Fact(n != 0, "0 has no lowest set bit");
    HammingWeightI(~~~n &&& n - 1)
}

function TrailingZeroCountL(n : BigInt) : Int {
    Fact(n != 0L, "0 has no lowest set bit");
    BitSizeL(~~~n &&& n - 1L)
}

// Counting

function FactorialL(n : Int) : BigInt {
    Fact(n >= 0, "a negative number has no factorial");
    Fold((product, k) -> product * IntAsBigInt(k), 1L, RangeAsIntArray(2..n))
}

function FactorialI(n : Int) : Int { BigIntAsInt(FactorialL(n)) }

function ApproximateFactorial(n : Int) : Double {
    Fact(n >= 0 and n < 170, "this takes numbers from 0 to 169");
    Fold((product, k) -> product * IntAsDouble(k), 1.0, RangeAsIntArray(2..n))
}

// Stirling's series, after the recurrence has moved the argument to where that is accurate.
function LogGammaD(x : Double) : Double {
    Fact(x > 0.0, "the argument must be positive");
    mutable skipped = 0.0;
    for k in 0..19 { skipped += Log(x + IntAsDouble(k)); }
    let z = x + 20.0;
    let r = 1.0 / (z * z);
    let series = (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / z;
    (z - 0.5) * Log(z) - z + 0.5 * Log(2.0 * PI()) + series - skipped
}

function LogFactorialD(n : Int) : Double { LogGammaD(IntAsDouble(n + 1)) }

function Binom(n : Int, k : Int) : Int {
    Fact(k >= 0 and k <= n, "k must be from 0 to n");
    mutable ways = 1L;
    for i in 1..MinI(k, n - k) { ways = ways * IntAsBigInt(n + 1 - i) / IntAsBigInt(i); }
    BigIntAsInt(ways)
}

function SmallestFixedPoint(wholeBits : Int, fractionBits : Int) : Double {
    -0.5 * 2.0 ^ IntAsDouble(wholeBits)
}

function LargestFixedPoint(wholeBits : Int, fractionBits : Int) : Double {
    -SmallestFixedPoint(wholeBits, fractionBits) - 0.5 ^ IntAsDouble(fractionBits)
}

// Vectors

function SquaredNorm(vector : Double[]) : Double { Fold((sum, x) -> sum + x * x, 0.0, vector) }

function PNorm(p : Double, vector : Double[]) : Double {
    Fact(p >= 1.0, "a norm needs p to be at least 1.0");
    Fold((sum, x) -> sum + AbsD(x) ^ p, 0.0, vector) ^ (1.0 / p)
}

function PNormalized(p : Double, vector : Double[]) : Double[] {
    let norm = PNorm(p, vector);
    Mapped(x -> norm == 0.0 ? x | x / norm, vector)
}

// Complex numbers

struct ComplexPolar { Magnitude : Double, Argument : Double }

function AbsSquaredComplex(z : Complex) : Double { z.Real * z.Real + z.Imag * z.Imag }
function AbsComplex(z : Complex) : Double { Sqrt(AbsSquaredComplex(z)) }
function ArgComplex(z : Complex) : Double { ArcTan2(z.Imag, z.Real) }
function NegationC(z : Complex) : Complex { Complex(-z.Real, -z.Imag) }
function PlusC(a : Complex, b : Complex) : Complex { Complex(a.Real + b.Real, a.Imag + b.Imag) }
function MinusC(a : Complex, b : Complex) : Complex { a + -b }

function TimesC(a : Complex, b : Complex) : Complex {
    let ((p, q), (r, s)) = (a!, b!);
    Complex(p * r - q * s, p * s + q * r)
}

function DividedByC(a : Complex, b : Complex) : Complex {
    let (scaled, norm) = (a * Complex(b.Real, -b.Imag), AbsSquaredComplex(b));
    Complex(scaled.Real / norm, scaled.Imag / norm)
}

internal function PolarPower(base : Complex, power : Complex) : ComplexPolar {
    let (size, turn) = (AbsComplex(base), ArgComplex(base));
    let magnitude = size ^ power.Real / ExpD(power.Imag * turn);
    ComplexPolar(magnitude, power.Real * turn + power.Imag * Log(size))
}

function PowC(base : Complex, power : Complex) : Complex {
    ComplexPolarAsComplex(PolarPower(base, power))
}

function AbsSquaredComplexPolar(z : ComplexPolar) : Double { z.Magnitude ^ 2.0 }
function AbsComplexPolar(z : ComplexPolar) : Double { z.Magnitude }
function ArgComplexPolar(z : ComplexPolar) : Double { z.Argument }
function NegationCP(z : ComplexPolar) : ComplexPolar { z w/ Argument <- z.Argument + PI() }

function PlusCP(a : ComplexPolar, b : ComplexPolar) : ComplexPolar {
    ComplexAsComplexPolar(ComplexPolarAsComplex(a) + ComplexPolarAsComplex(b))
}

function MinusCP(a : ComplexPolar, b : ComplexPolar) : ComplexPolar {
    ComplexAsComplexPolar(ComplexPolarAsComplex(a) - ComplexPolarAsComplex(b))
}

function TimesCP(a : ComplexPolar, b : ComplexPolar) : ComplexPolar {
    ComplexPolar(a.Magnitude * b.Magnitude, a.Argument + b.Argument)
}

function DividedByCP(a : ComplexPolar, b : ComplexPolar) : ComplexPolar {
    ComplexPolar(a.Magnitude / b.Magnitude, a.Argument - b.Argument)
}

function PowCP(base : ComplexPolar, power : ComplexPolar) : ComplexPolar {
    PolarPower(ComplexPolarAsComplex(base), ComplexPolarAsComplex(power))
}
