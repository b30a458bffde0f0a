import random

import pytest

from qlower.ir.vector import joined, replaced


@pytest.mark.parametrize("length", [1, 64, 65, 4090, 4096, 5000])
def test_every_version_keeps_its_elements(length):
    chooser = random.Random(length)
    versions = [(tuple(range(length)), list(range(length)))]
    for step in range(60):
        items, model = chooser.choice(versions[-3:])
        if step % 2:
            versions.append((joined(items, (step,)), [*model, step]))
        else:
            at = chooser.randrange(len(model))
            versions.append((replaced(items, at, -step), [*model[:at], -step, *model[at + 1 :]]))
    for items, model in versions:
        assert list(items) == model
        assert (len(items), items[len(model) - 1]) == (len(model), model[-1])
