"""Expands a language's weighted templates into a random, well-typed program.

A template's «holes» name further rules, or one of these:

| Hole | Is |
|---|---|
| «block», «turns» | statements; the second inside a loop that counts in «k» |
| «gates», «gate_turns» | the same, of statements that can be inverted and controlled |
| «function» | the statements of the one subroutine |
| «counter» | the counter of a loop around this point |
| «qubits» «1» «2» «3» | nothing, and then three distinct indices from 0 to 2 |
| «measures», «endless», «in_loop», «in_function», «in_main» | nothing: conditions of use |
"""

import random
import re
from dataclasses import dataclass, replace

HOLE = re.compile("«(\\w+)»")
RESULT_BITS = 3


@dataclass(frozen=True)
class Place:
    depth: int = 0
    size: int = 0
    counters: tuple = ()
    runs: int = 1
    in_function: bool = False


class Generator:
    """`rules` maps a name to (weight, template) pairs. The first of each has no recursion."""

    def __init__(self, rules, seed):
        self.rules, self.random = rules, random.Random(seed)
        self.measurements = self.random.choice([0, 2, 3, 4, 6])
        self.may_be_endless, self.is_endless = self.random.random() < 0.12, False

    def program(self):
        return self.expand("program", Place())

    def expand(self, rule, place):
        choices = [(w, t) for w, t in self.rules[rule] if self.allows(t, place)]
        if place.size > 2:
            choices = choices[:1] + [(w, t) for w, t in choices if not HOLE.search(t)]
        [(_, template)] = self.random.choices(choices, [weight for weight, _ in choices])
        if "«measures»" in template:
            self.measurements -= place.runs
        self.is_endless |= "«endless»" in template
        indices = self.indices(place) if "«qubits»" in template else ()
        return HOLE.sub(lambda hole: self.fill(hole[1], place, indices), template)

    def allows(self, template, place):
        needs = {
            "measures": self.measurements >= place.runs,
            "endless": self.may_be_endless and not self.is_endless and place.runs == 1,
            "in_loop": place.counters,
            "counter": place.counters,
            "in_function": place.in_function,
            "in_main": not place.in_function,
            **dict.fromkeys(("block", "gates"), place.depth < 3),
            **dict.fromkeys(("turns", "gate_turns"), place.depth < 3 and len(place.counters) < 2),
        }
        return all(needs.get(hole, True) for hole in HOLE.findall(template))

    def indices(self, place):
        order = self.random.sample(range(3), 3)
        if self.random.random() < 0.75:
            return [str(i) for i in order]
        base = self.expand("index", replace(place, size=2))
        return [f"({base} + {i}) % 3" for i in order]

    def fill(self, hole, place, indices):
        inner = replace(place, depth=place.depth + 1, size=0)
        if hole in ("turns", "gate_turns"):
            inner = replace(
                inner, counters=(*place.counters, f"k{place.depth}"), runs=place.runs * 3
            )
        match hole:
            case "1" | "2" | "3":
                return indices[int(hole) - 1]
            case "k":
                return f"k{place.depth}"
            case "counter":
                return self.random.choice(place.counters)
            case "block" | "turns":
                return self.lines("statement", inner, 1, 3)
            case "gates" | "gate_turns":
                return self.lines("gate", inner, 1, 3)
            case "main":
                return self.lines("statement", Place(), 3, 8)
            case "function":
                return self.lines("statement", Place(1, runs=2, in_function=True), 1, 3)
            case "qubits" | "measures" | "endless" | "in_loop" | "in_function" | "in_main":
                return ""
        return self.expand(hole, replace(place, size=place.size + (hole != "gate")))

    def lines(self, rule, place, least, most):
        count = self.random.randint(least, most)
        return "\n".join(self.expand(rule, place) for _ in range(count))


def each(weight, pattern, words):
    """One template for each word, put at `§`, which share the weight."""
    words = words.split()
    return [(weight / len(words), pattern.replace("§", word)) for word in words]
