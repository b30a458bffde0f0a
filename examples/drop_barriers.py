"""A pass of your own: removes every barrier, so that gates can cancel across them."""

import qlower
from qlower.ir import ops, rewrite_ops


def drop_barriers(module: qlower.Module) -> qlower.Module:
    def without_barriers(region: list[ops.Op]) -> list[ops.Op]:
        return [op for op in region if not isinstance(op, ops.Barrier)]

    return rewrite_ops(module, without_barriers)
