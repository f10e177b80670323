"""Leaves out of a kernel the branches that the class of an argument rules out.

A subclass of a named tuple may fix a field to True or False, as a class attribute. A kernel that
is given such a tuple reads the constant, and Numba then compiles nothing that it cannot reach.
"""

from typing import Any

from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.untyped_passes import IRProcessing


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldConstants(FunctionPass):
    _name = "ihrrp_fold_constants"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        code, has_changed = state.func_ir, False
        for block in code.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if isinstance(value := _fixed_value(state, assignment.value), bool):
                    assignment.value, has_changed = ir.Const(value, assignment.loc), True
        code._definitions = build_definitions(code.blocks)
        return has_changed


def _fixed_value(state: Any, expression: Any) -> Any:
    """The class attribute that an expression reads from an argument, if it is such a one."""
    if not (isinstance(expression, ir.Expr) and expression.op == "getattr"):
        return None
    owner = guard(get_definition, state.func_ir, expression.value)
    if not isinstance(owner, ir.Arg):
        return None
    return getattr(getattr(state.args[owner.index], "instance_class", None), expression.attr, None)


def fold_constants(pipeline: Any) -> Any:
    """The same pipeline, with the folding ahead of Numba's pruning of dead branches."""
    pipeline.add_pass_after(_FoldConstants, IRProcessing)
    pipeline.finalize()
    return pipeline
