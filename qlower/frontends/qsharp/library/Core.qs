// Std.Core, and the functions behind slices.

function Length<'T>(array : 'T[]) : Int { body intrinsic; }

function Repeated<'T>(value : 'T, length : Int) : 'T[] { [value, size = length] }

struct Complex { Real : Double, Imag : Double }

internal function PlainSlice<'T>(array : 'T[], indices : Range) : 'T[] { body intrinsic; }

// A slice in which each negative index counts from the end. It is two plain slices and no loop,
// so its ends may depend on a measurement.
internal function WrappedSlice<'T>(array : 'T[], indices : Range) : 'T[] {
    let (start, step, stop) = (indices.Start, indices.Step, indices.End);
    if start >= 0 and stop >= 0 or step == 0 {
        PlainSlice(array, indices)
    } elif step > 0 {
        let next = start < 0 ? ModulusI(start, step) | start;
        FromEnd(array, MinI(start, 0)..step..MinI(stop, -1)) + PlainSlice(array, next..step..stop)
    } else {
        let next = start < 0 ? start | start % step + step;
        PlainSlice(array, start..step..MaxI(stop, 0)) + FromEnd(array, next..step..MinI(stop, 0))
    }
}

// Every index is negative. The least is read first, so that an error names it as it was written.
internal function FromEnd<'T>(array : 'T[], indices : Range) : 'T[] {
    if not IsRangeEmpty(indices) {
        let _ = array[MinI(indices.Start, RangeReverse(indices).Start)];
    }
    PlainSlice(array, indices.Start + Length(array)..indices.Step..indices.End + Length(array))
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
