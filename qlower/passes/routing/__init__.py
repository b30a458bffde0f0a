"""Layout and routing: puts a program on the physical qubits of a coupling graph.

| Module | Job |
|---|---|
| `embedding` | a layout that needs no swap |
| `patches` | the part of the device that a program is given |
| `dependencies` | which gates must wait for which |
| `sabre`, `beam` | two searches for swaps; `search` spends an effort on them |
| `rewriting` | the ops that follow a plan, through branches and loops |
"""

from __future__ import annotations

from collections.abc import Iterable

import networkx as nx

from qlower.ir.module import Layout, Module
from qlower.ir.ops import Op
from qlower.passes.routing.embedding import embed
from qlower.passes.routing.patches import Graph, choose_patches
from qlower.passes.routing.rewriting import Attempt
from qlower.passes.wires import Usage, elide_swaps, survey


def route(
    module: Module,
    count: int,
    edges: Iterable[tuple[int, int]],
    optimize: int = 1,
    pins: dict[int, int] | None = None,
) -> Module:
    """The module on physical qubits, with each two-qubit gate on one of `edges`.

    No gate may have more than two qubits, and the program must use at most `count`. A physical
    qubit stays where it is, and so does each virtual qubit that `pins` gives a place.
    """
    device: Graph = nx.Graph()
    device.add_nodes_from(range(count))
    device.add_edges_from(edges)
    usage = survey(module.ops)
    pins = {**{qubit: ~qubit for qubit in usage.qubits if qubit < 0}, **(pins or {})}

    # A version is ops, and the qubit on which they leave each state that they do not swap back.
    versions: list[tuple[list[Op], Usage, dict[int, int]]] = [(module.ops, usage, {})]
    if optimize and usage.swaps and usage.measures and not pins:
        ops, ends_on = elide_swaps(module.ops)
        versions.insert(0, (ops, survey(ops), ends_on))

    attempts = []
    for ops, needs, ends_on in versions:
        if (places := embed(needs, device, pins)) is not None:
            attempts.append((Attempt.embedded(ops, needs, places), ends_on))
            break
        patches = choose_patches(needs, device, pins)
        attempts.append((Attempt.searched(ops, needs, patches, optimize), ends_on))
    attempt, ends_on = min(attempts, key=lambda option: option[0].cost)
    ops, initial, final = attempt.write(_completed(attempt.places, usage, module, device))

    result = module.with_ops(ops)
    # A program that was routed before has only physical qubits, and keeps its layout.
    if module.layout is None:
        virtual = sorted(qubit for qubit in initial if qubit >= 0)
        result.layout = Layout(
            {qubit: initial[qubit] for qubit in virtual},
            {qubit: final[ends_on.get(qubit, qubit)] for qubit in virtual},
        )
    return result


def _completed(
    places: dict[int, int], usage: Usage, module: Module, device: Graph
) -> dict[int, int]:
    """Qubits that meet no other take the lowest free places, and then idle ones while any last."""
    taken = set(places.values())
    # A number that no edge names may be no qubit at all: IQM's count from 1.
    free = sorted(set(device) - taken, key=lambda place: (not device.degree(place), place))
    lone = sorted(qubit for qubit in usage.qubits if qubit not in places)
    idle = [q for q in range(module.qubit_count) if q not in places and q not in usage.qubits]
    return places | dict(zip([*lone, *idle], free, strict=False))
