// Std.Core, and the functions behind slices.

function Length<'T>(array : 'T[]) : Int { body intrinsic; }

function Repeated<'T>(value : 'T, length : Int) : 'T[] { [value, size = length] }

struct Complex { Real : Double, Imag : Double }

internal function PlainSlice<'T>(array : 'T[], indices : Range) : 'T[] { body intrinsic; }

// A slice in which each negative index counts from the end.
internal function WrappedSlice<'T>(array : 'T[], indices : Range) : 'T[] {
    if indices.Start >= 0 and indices.End >= 0 { return PlainSlice(array, indices); }
    mutable picked = [];
    for i in indices { picked += [array[i]]; }
    picked
}

// Stops when either the indices or the new values run out.
internal function WithSlice<'T>(array : 'T[], indices : Range, values : 'T[]) : 'T[] {
    mutable (changed, used) = (array, 0);
    for i in indices {
        if used == Length(values) { break; }
        changed[i < 0 ? i + Length(array) | i] = values[used];
        used += 1;
    }
    changed
}
