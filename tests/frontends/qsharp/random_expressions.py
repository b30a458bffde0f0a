"""Makes well-typed Q# expressions, with no more brackets than today's precedence needs."""

TYPES = ["Int", "Int", "BigInt", "Double", "Bool", "String", "Int[]", "(Int, Bool)", "Range"]
ATOM = 20
LEVELS = {
    "or": 2, "and": 3, **dict.fromkeys(["==", "!=", "<", "<=", ">", ">="], 4),
    "|||": 5, "^^^": 6, "&&&": 7, "<<<": 8, ">>>": 8, "+": 9, "-": 9, "*": 10, "/": 10, "%": 10,
    "^": 12,
}  # fmt: skip
PREFIX = 11
LITERALS = {
    "Int": ["0", "1", "2", "3", "7", "0x1F", "100", "9223372036854775807"],
    "Small": ["0", "1", "2", "3", "(-1)"],
    "BigInt": ["0L", "1L", "5L", "123456789012345678901234567890L"],
    "Double": ["0.0", "0.5", "1.0", "3.25", "1e-3", "10."],
    "Bool": ["true", "false"],
    "String": ['""', '"a"', '"bc"'],
    "Result": ["Zero", "One"],
    "Pauli": ["PauliI", "PauliX", "PauliY", "PauliZ"],
    "Int[]": ["[4, 5, 6, 7]", "[9, size = 5]"],
    "(Int, Bool)": ["(1, true)"],
    "Range": ["(0..2)", "(3..-1..1)"],
}
INTEGRAL = ["+", "-", "*", "/", "%", "&&&", "|||", "^^^"]
OPERATORS = {
    "Int": INTEGRAL, "BigInt": INTEGRAL, "Double": ["+", "-", "*", "/"], "Bool": ["and", "or"],
    "String": ["+"], "Int[]": ["+"],
}  # fmt: skip
PREFIXES = {"Int": ["-", "~~~"], "BigInt": ["-", "~~~"], "Double": ["-"], "Bool": ["not"]}
# A form, its level, and for each hole the type and the least level that needs no brackets.
FORMS = {
    "Int": [
        ("Length({})", ATOM, [("Int[]", 0)]),
        ("{}[{}]", ATOM, [("Int[]", ATOM), ("Small", 0)]),
        ("Fst({})", ATOM, [("(Int, Bool)", 0)]),
        ("MaxI(_, {})({})", ATOM, [("Int", 0), ("Int", 0)]),
        ("(x -> x * {})({})", ATOM, [("Int", 11), ("Int", 0)]),
    ],
    "BigInt": [("IntAsBigInt({})", ATOM, [("Int", 0)])],
    "Double": [("IntAsDouble({})", ATOM, [("Small", 0)])],
    "String": [('$"{{{}}}:{{{}}}"', ATOM, [(of, 0), ("Int", 0)]) for of in TYPES],
    "Int[]": [
        ("[{}, {}, {}, 0]", ATOM, [("Int", 0)] * 3),
        ("{}[{}]", ATOM, [("Int[]", ATOM), ("Range", 0)]),
        ("{}[{}...]", ATOM, [("Int[]", ATOM), ("Small", 2)]),
        ("{} w/ {} <- {}", 1, [("Int[]", 2), ("Small", 0), ("Int", 2)]),
    ],
    "(Int, Bool)": [("({}, {})", ATOM, [("Int", 0), ("Bool", 0)])],
    "Range": [("{}..{}", 1, [("Small", 2)] * 2), ("{}..{}..{}", 1, [("Small", 2)] * 3)],
}


def infix(operator, left, right):
    level, to_right = LEVELS[operator], operator == "^"
    return f"{{}} {operator} {{}}", level, [(left, level + to_right), (right, level + 1 - to_right)]


def forms_of(of):
    forms = [*FORMS.get(of, []), ("{} ? {} | {}", 1, [("Bool", 2), (of, 0), (of, 1)])]
    forms += [infix(operator, of, of) for operator in OPERATORS.get(of, [])]
    forms += [(f"{operator} {{}}", PREFIX, [(of, PREFIX)]) for operator in PREFIXES.get(of, [])]
    if of in ("Int", "BigInt"):
        forms += [infix(operator, of, "Small") for operator in ("<<<", ">>>", "^")]
    if of == "Bool":
        forms += [infix(operator, other, other) for operator in ("==", "!=") for other in LITERALS]
        for other in ("Int", "BigInt", "Double"):
            forms += [infix(operator, other, other) for operator in ("<", "<=", ">", ">=")]
    return forms


class Generator:
    def __init__(self, random):
        self.random = random

    def expression(self, of, depth):
        """The text, and the level of its loosest operator."""
        if depth == 0 or self.random.random() < 0.15:
            return self.random.choice(LITERALS[of]), ATOM
        form, level, holes = self.random.choice(forms_of(of))
        parts = [(*self.expression(kind, depth - 1), least) for kind, least in holes]
        return form.format(*[t if own >= least else f"({t})" for t, own, least in parts]), level
