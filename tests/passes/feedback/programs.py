"""Seeded random programs that compute on their measurements."""

import random

from qlower.ir import ops
from qlower.ir.builder import Builder
from qlower.ir.gates import GATES
from qlower.ir.module import Module, Variable
from qlower.ir.types import BOOL, FLOAT, INT, QUBIT, Type, array_of, bits_of
from qlower.ir.values import Const, integer, qubit, real

QUBITS = 3
WORDS = [Type("int", 4), Type("uint", 3), INT, Type("angle", 3), bits_of(3)]
INTEGERS = WORDS[:3]
REGISTERS = {"c": ("output", 3), "d": ("output", 2), "e": ("internal", 3), "f": ("internal", 1)}
NAMES = ["x", "x", "h", "s", "y", "cx", "cz", "swap", "ry", "ry", "rx", "p", "u", "crz", "cu"]
QIR_NAMES = ["x", "x", "h", "s", "cx", "ry", "rx"]
COMPARISONS = ["eq", "ne", "lt", "le", "gt", "ge"]


def random_program(seed, *, size=9, names=NAMES):
    return _Author(random.Random(seed), names).program(size)


class _Author:
    def __init__(self, rng, names):
        self.rng, self.names = rng, names
        self.module = Module()
        self.module.add_register("q", QUBITS)
        for name, (role, width) in REGISTERS.items():
            self.module.variables[name] = Variable(name, bits_of(width), role)
        self.module.variables["n"] = Variable("n", INT)
        self.b = Builder(self.module, "main")
        self.locals = {of: self.b.local(self.constant(of)) for of in (BOOL, FLOAT, *WORDS)}
        self.array = self.b.local(Const(array_of(INT, 3), (2, -1, 5)))
        self.loops = []
        self.collapses = 0

    def program(self, size):
        for index in range(QUBITS):
            self.b.gate("ry", [qubit(index)], [real(self.rng.uniform(0.8, 2.3))])
        for index in range(self.rng.randint(1, 3)):
            self.b.emit(ops.Measure(qubit(index), None, self.rng.choice("cce"), integer(index)))
        self.statements(size, 0)
        for index in range(2):
            if self.rng.random() < 0.8:
                self.b.gate("rx", [qubit(index)], [real(0.6)])
                self.b.emit(ops.Measure(qubit(index), None, "d", integer(index)))
        self.b.finish()
        return self.module

    def constant(self, of):
        if of == BOOL:
            return Const(BOOL, self.rng.random() < 0.5)
        if of == FLOAT:
            return real(round(self.rng.uniform(-2, 2), 2))
        return Const(of, self.rng.randint(-4, 7) if of.kind == "int" else self.rng.randint(0, 7))

    def index(self, size):
        if self.rng.random() < 0.8:
            return integer(self.rng.randrange(size))
        return self.b.compute("mod_floor", INT, self.value(INT, 1), integer(size))

    def bit(self):
        name = self.rng.choice("ccdeef")
        return name, self.index(REGISTERS[name][1])

    def value(self, of, depth=2):
        if depth == 0 or self.rng.random() < 0.25:
            return self.leaf(of)
        if self.rng.random() < 0.12:
            sides = [self.value(of, depth - 1) for _ in range(2)]
            return self.b.compute("select", of, self.value(BOOL, depth - 1), *sides)
        make = self.truth if of == BOOL else self.real if of == FLOAT else self.word
        opcode, *args = make(of, lambda kind: self.value(kind, depth - 1))
        return self.b.compute(opcode, of, *args)

    def leaf(self, of):
        roll = self.rng.random()
        if roll < 0.15:
            return self.constant(of)
        if roll < 0.45:
            return self.b.read(self.locals[of])
        if of == BOOL:
            return self.b.load(*self.bit())
        if of == INT and roll < 0.6:
            return self.b.load("n")
        if of == INT and roll < 0.7:
            return self.b.compute("extract", INT, self.b.read(self.array), self.index(3))
        return self.b.cast(self.b.load(self.rng.choice("ce")), of)

    def truth(self, _, part):
        word = self.rng.choice(WORDS)
        of = self.rng.choice([word, word, FLOAT, BOOL])
        return self.rng.choice([
            lambda: ("not", part(BOOL)),
            lambda: (self.rng.choice(["and", "or", "xor"]), part(BOOL), part(BOOL)),
            lambda: (self.rng.choice(COMPARISONS), part(of), part(of)),
            lambda: ("eq", self.b.load("c"), self.constant(bits_of(3))),
            lambda: ("cast", part(word)),
            lambda: ("extract", part(word), self.index(3)),
        ])()  # fmt: skip

    def real(self, _, part):
        return self.rng.choice([
            lambda: (self.rng.choice(["add", "add", "sub", "mul"]), part(FLOAT), part(FLOAT)),
            lambda: (self.rng.choice(["mul", "div"]), part(FLOAT), self.divisor()),
            lambda: (self.rng.choice(["neg", "abs", "floor"]), part(FLOAT)),
            lambda: ("cast", part(self.rng.choice([BOOL, *WORDS[:2], WORDS[3]]))),
        ])()  # fmt: skip

    def divisor(self):
        return real(self.rng.choice([2, -0.7]))

    def word(self, of, part):
        choice = self.rng.choice
        options = [
            lambda: (choice(["and", "or", "xor"]), part(of), part(of)),
            lambda: (choice(["shl", "shr", "rotl"]), part(of), self.index(5)),
            lambda: ("insert", part(of), self.index(3), part(BOOL)),
            lambda: ("not", part(of)),
        ]
        if not of.is_bits:
            options += [
                lambda: (choice(["add", "sub"]), part(of), part(of)),
                lambda: ("neg", part(of)),
            ]
        if of.is_integer:
            divisions = ["div_trunc", "rem_trunc", "div_floor", "mod_floor"]
            options += [
                lambda: (choice(["mul", "min", "max", *divisions[2:]]), part(of), part(of)),
                lambda: (choice([*divisions, "mul"]), part(of), Const(of, choice([2, 3, 4]))),
                lambda: ("popcount", part(choice(WORDS))),
                lambda: ("cast", part(choice([BOOL, *INTEGERS]))),
            ]
        return choice(options)()

    def qubits(self, count):
        order = self.rng.sample(range(QUBITS), QUBITS)
        if count == 1 and self.rng.random() < 0.2:
            choices = Const(array_of(QUBIT, QUBITS), tuple(order))
            at = self.b.compute("mod_floor", INT, self.value(INT, 1), integer(QUBITS))
            return [self.b.compute("extract", QUBIT, choices, at)]
        return [qubit(index) for index in order[:count]]

    def statements(self, count, depth):
        kinds = [self.gate] * 5 + [self.assign] * 3 + [self.collapse] * 2 + [self.store]
        kinds += [self.branch] * 5 + [self.loop, self.countdown] if depth < 3 else []
        for _ in range(count):
            self.rng.choice(kinds)(depth)

    def gate(self, _):
        kind = GATES[self.rng.choice(self.names)]
        params = [self.value(FLOAT) for _ in range(kind.params)]
        self.b.gate(kind.name, self.qubits(kind.qubits), params)

    def assign(self, _):
        of = self.rng.choice([BOOL, FLOAT, FLOAT, INT, *WORDS, None])
        if of is None:
            old = self.b.read(self.array)
            new = self.b.compute("insert", old.type, old, self.index(3), self.value(WORDS[2], 1))
            self.b.write(self.array, new)
        else:
            self.b.write(self.locals[of], self.value(of))

    def store(self, _):
        name, index = self.bit()
        self.rng.choice([
            lambda: self.b.store(name, self.value(BOOL), index),
            lambda: self.b.store(self.rng.choice("ce"), self.value(bits_of(3))),
            lambda: self.b.store("n", self.value(INT, 1)),
        ])()  # fmt: skip

    def collapse(self, _):
        self.collapses += 4 ** len(self.loops)
        if self.collapses > 5:
            return
        (target,), roll = self.qubits(1), self.rng.random()
        if roll < 0.5:
            self.b.emit(ops.Measure(target, None, *self.bit()))
        elif roll < 0.75:
            self.b.write(self.locals[BOOL], self.b.measure(target))
        if roll > 0.6:
            self.b.emit(ops.Reset(target))
        if self.rng.random() < 0.6:
            self.b.gate("ry", [target], [real(1.2)])

    def branch(self, depth):
        with self.b.branch(self.value(BOOL)) as branch:
            with branch.then():
                self.statements(self.rng.randint(1, 2), depth + 1)
                if self.loops and self.rng.random() < 0.5:
                    self.rng.choice([self.b.break_, self.b.continue_])(self.rng.choice(self.loops))
                elif self.rng.random() < 0.08:
                    self.b.emit(ops.Halt())
            with branch.otherwise():
                self.statements(self.rng.randint(0, 1), depth + 1)

    def loop(self, depth):
        ends = [self.index(2), self.index(3)]
        step = self.rng.choice([1, 1, 2, -1])
        start, stop = ends[:: 1 if step > 0 else -1]
        with self.b.for_range(start, integer(step), stop) as loop:
            total = self.locals[INT]
            self.b.write(total, self.b.compute("add", INT, self.b.read(total), loop.counter))
            self.body(loop, depth)

    def countdown(self, depth):
        left = self.b.local(self.b.compute("mod_floor", INT, self.value(INT, 1), integer(3)))
        with self.b.loop() as loop:
            with self.b.when(self.b.compute("le", BOOL, self.b.read(left), integer(0))):
                self.b.break_(loop)
            self.b.write(left, self.b.compute("sub", INT, self.b.read(left), integer(1)))
            self.body(loop, depth)

    def body(self, loop, depth):
        self.loops.append(loop)
        self.statements(2, depth + 1)
        self.loops.pop()
