// Std.Random. A device has no generator but its qubits, so these measure spare ones.

operation DrawRandomBool(probability : Double) : Bool {
    Fact(probability >= 0.0 and probability <= 1.0, "a probability is from 0.0 to 1.0");
    use coin = Qubit();
    Ry(2.0 * ArcSin(Sqrt(probability)), coin);
    M(coin) == One
}

// Each bit, from the top, is drawn with the share of the remaining values that have it set.
operation DrawRandomInt(least : Int, most : Int) : Int {
    Fact(least <= most and most - least >= 0, "the range is empty, or too wide for an Int");
    let span = most - least;
    mutable (drawn, isTight) = (0, true);
    for bit in BitSizeI(span) - 1..-1..0 {
        let (weight, below) = (1 <<< bit, span &&& (1 <<< bit) - 1);
        use coin = Qubit();
        if not isTight {
            H(coin);
        } elif span &&& weight != 0 {
            Ry(2.0 * ArcTan(Sqrt(IntAsDouble(below + 1) / IntAsDouble(weight))), coin);
        }
        let isSet = M(coin) == One;
        drawn += isSet ? weight | 0;
        isTight and= isSet or span &&& weight == 0;
    }
    least + drawn
}

// One of 2^32 evenly spaced values.
operation DrawRandomDouble(least : Double, most : Double) : Double {
    Fact(least <= most, "the range is empty");
    least + (most - least) * IntAsDouble(DrawRandomInt(0, 0xFFFFFFFF)) / 4294967295.0
}
