"""Replaces calls by their function's body, callees first."""

from __future__ import annotations

from dataclasses import replace

from qlower.diagnostics import Span
from qlower.ir import ops
from qlower.ir.module import Module
from qlower.ir.ops import Op
from qlower.passes.call_graph import call_graph, without_unreached_functions
from qlower.passes.copying import Copier, enclose


def inline_calls(module: Module) -> Module:
    """Recursive functions stay, and so do those with a hand-written adjoint or controlled form.

    Both need to know the arguments or the modifiers of each call, which `specialize` does.
    """
    import networkx as nx

    graph = call_graph(module)
    groups = nx.condensation(graph)
    result, inlined = module.copy(), set[str]()
    for group in reversed(list(nx.topological_sort(groups))):
        members = groups.nodes[group]["members"]
        for name in members:
            function = module.functions[name]
            body = _Inliner(result, inlined).region(function.body)
            result.functions[name] = replace(function, body=body)
            is_recursive = len(members) > 1 or graph.has_edge(name, name)
            special = function.adjoint or function.controlled or function.controlled_adjoint
            if not (is_recursive or special):
                inlined.add(name)
    return without_unreached_functions(result)


class _Inliner(Copier):
    def __init__(self, module: Module, inlined: set[str]) -> None:
        super().__init__(module)
        self._inlined = inlined
        self._call: tuple[int, Span | None] | None = None
        """The label and span of the call being inlined. Its body has no such calls left."""

    def op(self, op: Op, out: list[Op]) -> None:
        if self._call is not None and op.span is None:
            op = replace(op, span=self._call[1])
        if isinstance(op, ops.Return) and self._call is not None:
            out.append(ops.Break(self._call[0], tuple(map(self.use, op.values)), op.span))
        elif isinstance(op, ops.Call) and op.callee in self._inlined:
            callee, label = self.module.functions[op.callee].body, self.new_label()
            self.bind(callee.args, [self.use(arg) for arg in op.args])
            body: list[Op] = []
            self._call = label, op.span
            yields = self.splice(callee, body)
            self._call = None
            self.bind(op.results, enclose(label, body, yields, op.results, out, op.span))
        else:
            super().op(op, out)
