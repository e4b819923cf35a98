"""Compiles a step no further than the kernels that inline it need.

numba optimizes every function and turns it into machine code, with all that it calls. A step
five calls deep would go through that six times, and only the last is ever run.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This replaces private methods. With a numba that it was not tried on, compiling takes longer.
_LAST_TRIED = (0, 68)


class _ForInlining(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # a copy, for the callers
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"  # which gets no machine code
        super()._finalize_final_module()


class _StepCompiler(Compiler):
    def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
        super().__init__(typing, target, _ForInlining(target.codegen(), "step"), *rest)


def step_options() -> dict[str, Any]:
    return {"pipeline_class": _StepCompiler} if numba.version_info.short <= _LAST_TRIED else {}
