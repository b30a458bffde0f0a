"""Seeded modules in specialised form, in which much depends on measurements.

They stress what leaving SSA form can get wrong: loop state that is swapped, values that outlive a
write to what they were read from, arrays changed in place, and exits from several regions.
"""

import random

from qlower.ir import ops
from qlower.ir.builder import Builder
from qlower.ir.module import Module, Variable
from qlower.ir.types import BOOL, FLOAT, INT, QUBIT, Type, array_of, bits_of, tuple_of
from qlower.ir.values import Const, integer, qubit, real, string

BITS, SMALL, BYTE, ANGLE = bits_of(3), Type("uint", 3), Type("int", 8), Type("angle", 3)
ROW = array_of(INT, 3)
GRID, PAIR, QUBITS = array_of(ROW, 2), tuple_of(INT, BOOL), array_of(QUBIT, 3)
PAIRS = array_of(PAIR, 2)
TYPES = [BOOL, BOOL, INT, INT, INT, SMALL, BYTE, BITS, ANGLE, ROW, ROW, GRID, PAIR, PAIRS, QUBIT]
HOLDERS = {INT: [ROW], BOOL: [BITS, SMALL], ROW: [GRID], PAIR: [PAIRS], QUBIT: [QUBITS]}


def random_module(seed, *, fails=False):
    return _Generator(random.Random(seed), fails).module()


class _Generator:
    def __init__(self, rng, fails):
        self.rng, self.fails = rng, fails
        self.made = Module()
        self.b = Builder(self.made, "main")
        self.locals, self.values, self.targets = [], [], []
        self.coins = 5

    def module(self):
        made, b, rng = self.made, self.b, self.rng
        for name, size in rng.choice([[("q", 4)], [("q", 2), ("a", 1), ("r", 1)]]):
            made.add_register(name, size, scalar=name == "a")
        for variable in (
            Variable("c", BITS, "output"),
            Variable("total", INT, "output"),
            Variable("m", BITS),
            Variable("kept", rng.choice([ROW, PAIR, INT])),
        ):
            made.variables[variable.name] = variable
        for of in [INT, INT, *rng.sample(TYPES, 3)]:
            self.locals.append(b.local(self.value(of, 0), rng.choice(["", "v", "x", "if"])))
        self.coin()
        self.statements(rng.randint(4, 9), 3)
        for local in self.locals:
            self.observe(b.read(local))
        for place in range(2):
            b.emit(ops.Measure(qubit(place), None, "m", integer(place)))
            self.observe(b.load("m", integer(place)))
        b.finish()
        return made

    def observe(self, value):
        b, of = self.b, value.type
        if of.is_aggregate:
            for place, item in enumerate(of.items * (of.size or 1)):
                self.observe(b.compute("extract", item, value, integer(place)))
        elif of == QUBIT:
            b.gate("x", [value])
        else:
            number = b.cast(b.cast(value, BITS) if of == ANGLE else value, INT)
            scaled = b.compute("mul", INT, b.load("total"), integer(31))
            b.store("total", b.compute("add", INT, scaled, number))

    def coin(self):
        """Loops repeat a measurement, so only a few are random."""
        b, rng = self.b, self.rng
        target = self.value(QUBIT, 1)
        self.coins -= 1 + len(self.targets)
        b.gate("h" if self.coins >= 0 else "x", [target])
        b.emit(ops.Measure(target, None, rng.choice("cm"), self.index(3, 1)))

    def index(self, length, depth):
        if self.rng.random() < 0.5:
            return integer(self.rng.randrange(length))
        place = self.b.compute("mod_floor", INT, self.value(INT, depth), integer(length))
        if self.rng.random() < 0.7:
            return place
        from_end = self.b.compute("sub", INT, place, integer(self.rng.randint(0, length)))
        return self.b.compute("wrap_index", INT, from_end, integer(length))

    def constant(self, of):
        rng = self.rng
        if of == QUBITS:
            return rng.choice([(0, 1, 2), (3, 2, 1), (1, 3, 0), (0, 1, 0)])
        if of.is_aggregate:
            return tuple(self.constant(item) for item in of.items * (of.size or 1))
        return rng.random() < 0.5 if of == BOOL else rng.randrange(4)

    def value(self, of, depth):
        b, rng = self.b, self.rng
        known = [b.read(local) for local in self.locals if local.type == of]
        known += [value for value in self.values if value.type == of]
        stored = [v.name for v in self.made.variables.values() if v.type == of]
        choice = rng.random()
        if choice < 0.15 and (stored or of == BOOL):
            found = (
                b.load(rng.choice(stored)) if stored else b.load(rng.choice("cm"), self.index(3, 0))
            )
        elif depth <= 0 or choice < 0.4:
            return rng.choice(known) if known and choice < 0.85 else Const(of, self.constant(of))
        else:
            found = self.computed(of, depth - 1)
        if rng.random() < 0.4:
            self.values.append(found)
        return found

    def computed(self, of, depth):
        b, rng = self.b, self.rng
        choice = rng.random()
        if choice < 0.1:
            sides = [self.value(kind, depth) for kind in (BOOL, of, of)]
            return b.compute("select", of, *sides)
        if of in HOLDERS and (choice < 0.35 or of == QUBIT):
            whole = self.value(rng.choice(HOLDERS[of]), depth)
            return b.compute("extract", of, whole, self.index(whole.type.size, depth))
        if of in (INT, BOOL) and choice < 0.42:
            return b.compute("extract", of, self.value(PAIR, depth), integer(int(of == BOOL)))
        if of.kind == "array" or (of.is_word and of != INT and choice < 0.3):
            if choice < 0.8:
                whole, index = self.value(of, 0), self.index(of.size, depth)
                return b.compute("insert", of, whole, index, self.value(of.element, depth))
            return b.compute("pack", of, *[self.value(of.element, depth) for _ in range(of.size)])
        if of == PAIR or (of == BITS and choice < 0.5):
            types = of.items or [BOOL] * 3
            return b.compute("pack", of, *[self.value(item, depth) for item in types])
        if of == BOOL:
            kind = rng.choice(TYPES)
            tests = (
                ["eq", "ne"] + ["lt", "ge"] * kind.is_word + ["and", "or", "xor"] * (kind == BOOL)
            )
            test = b.compute(
                rng.choice(tests), BOOL, self.value(kind, depth), self.value(kind, depth)
            )
            return b.compute("not", BOOL, test) if choice > 0.85 else test
        if choice < 0.6:
            sources = [BITS] if of == ANGLE else [BOOL, BITS, SMALL, BYTE, INT]
            return b.cast(self.value(rng.choice(sources), depth), of)
        opcodes = ["and", "xor"] + ["add", "sub"] * (of != BITS) * 2
        opcodes += ["mul", "div_floor", "max"] * of.is_integer
        return b.compute(rng.choice(opcodes), of, self.value(of, depth), self.value(of, depth))

    def statements(self, count, depth):
        locals_, values = len(self.locals), len(self.values)
        for _ in range(count):
            self.statement(depth)
        if depth < 3:
            del self.locals[locals_:], self.values[values:]

    def statement(self, depth):
        b, rng = self.b, self.rng
        kinds = ["set"] * 5 + ["swap", "store", "coin", "gate", "see", "declare"]
        kinds += ["if", "if", "chain", "for", "while", "block", "exit", "exit", "note"] * (
            depth > 0
        )
        match rng.choice(kinds):
            case "set":
                local = rng.choice(self.locals)
                b.write(local, self.value(local.type, 2))
            case "swap":
                first = rng.choice(self.locals)
                second = rng.choice([local for local in self.locals if local.type == first.type])
                old = b.read(first)
                b.write(first, b.read(second))
                b.write(second, old)
            case "declare":
                self.locals.append(b.local(self.value(rng.choice(TYPES), 2)))
            case "store":
                variable = rng.choice(list(self.made.variables.values()))
                if variable.type == BITS and rng.random() < 0.5:
                    b.store(variable.name, self.value(BOOL, 2), self.index(3, 1))
                else:
                    b.store(variable.name, self.value(variable.type, 2))
            case "coin":
                self.coin()
            case "gate":
                turns = b.compute("mul", FLOAT, b.cast(self.value(ANGLE, 1), FLOAT), real(4))
                b.gate("rx", [self.value(QUBIT, 2)], [turns])
            case "see":
                self.observe(self.value(rng.choice(TYPES), 1))
            case "note":
                language = rng.choice(["qasm", "cqasm"])
                with b.wrapped(lambda body, out: ops.Annotate(("a.b",), body, out, language)):
                    self.statements(1, depth - 1)
            case "exit":
                with b.when(self.value(BOOL, 2)):
                    self.statements(rng.randint(0, 1), 0)
                    self.leave()
            case "if" | "chain" as kind:
                self.branch(depth, 3 if kind == "chain" else 1)
            case kind:
                self.labelled(kind, depth)

    def branch(self, depth, arms):
        kept = len(self.values)
        with self.b.branch(self.value(BOOL, 1)) as branch:
            with branch.then():
                self.statements(self.rng.randint(0, 2), depth - 1)
                if self.rng.random() < 0.15:
                    self.leave()
            with branch.otherwise():
                if arms > 1:
                    self.branch(depth, arms - 1)
                else:
                    self.statements(self.rng.randint(0, 1), depth - 1)
        del self.values[kept:]

    def leave(self):
        b, rng = self.b, self.rng
        if self.targets and rng.random() < 0.9:
            kind, scope = rng.choice(self.targets)
            (b.continue_ if kind != "block" and rng.random() < 0.4 else b.break_)(scope)
        elif self.fails and rng.random() < 0.5:
            b.fail(string("no"))
        else:
            b.emit(ops.Halt())

    def labelled(self, kind, depth):
        b, rng = self.b, self.rng
        if kind == "for":
            ends = [self.index(3, 1), integer(rng.choice([1, 1, 2, -1])), self.index(3, 1)]
            region = b.for_range(*ends)
        else:
            turns = b.local(integer(0))
            region = b.loop() if kind == "while" else b.block()
        kept = len(self.values)
        with region as scope:
            if kind == "for":
                self.values.append(scope.counter)
            elif kind == "while":
                with b.when(b.compute("ge", BOOL, b.read(turns), integer(rng.randint(1, 3)))):
                    b.break_(scope)
                b.write(turns, b.compute("add", INT, b.read(turns), integer(1)))
            self.targets.append((kind, scope))
            self.statements(rng.randint(1, 4), depth - 1)
            self.targets.pop()
        del self.values[kept:]
