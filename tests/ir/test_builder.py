import pytest

from qlower.ir import Builder, Module, integer, ops, verify, walk
from qlower.ir.types import BOOL, INT
from qlower.simulator import outcomes

ZERO, ONE = integer(0), integer(1)


def result_of(b, local):
    b.finish(b.read(local))
    verify(b.module)
    [outcome] = outcomes(b.module)
    return outcome.values["value"]


def add(b, local, amount):
    b.write(local, b.compute("add", INT, b.read(local), amount))


def test_a_break_carries_the_locals_of_that_moment():
    b = Builder(Module(), "main")
    total = b.local(ZERO)
    with b.for_range(ZERO, ONE, integer(9)) as loop:
        add(b, total, loop.counter)
        with b.when(b.compute("eq", BOOL, loop.counter, integer(3))):
            b.break_(loop)
        add(b, total, integer(100))
    assert result_of(b, total) == 306


def test_an_outer_break_sees_what_an_earlier_inner_turn_wrote():
    b = Builder(Module(), "main")
    last = b.local(integer(-1))
    with b.loop() as outer, b.for_range(ZERO, ONE, integer(9)) as inner:
        with b.when(b.compute("eq", BOOL, inner.counter, integer(3))):
            b.break_(outer)
        b.write(last, inner.counter)
    assert result_of(b, last) == 2


def test_a_local_that_a_loop_only_reads_is_not_carried():
    b = Builder(Module(), "main")
    step, total = b.local(integer(5)), b.local(ZERO)
    with b.for_range(ZERO, ONE, ONE), b.for_range(ZERO, ONE, ONE):
        add(b, total, b.read(step))
    assert result_of(b, total) == 20
    assert [len(op.inits) for op in walk(b.module.ops) if isinstance(op, ops.For)] == [1, 1]


def test_an_exception_drops_the_construct():
    b = Builder(Module(), "main")
    total = b.local(ONE)
    with pytest.raises(KeyError), b.for_range(ZERO, ONE, ONE):
        add(b, total, ONE)
        raise KeyError
    assert result_of(b, total) == 1
