"""Numba optimises a helper, and makes machine code of it, again for every level of callers.

Here that is done once, in the kernel. This halves the time that compiling takes.
"""

from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler

# This builds on numba's insides. With others than these, its own slower way is used.
_IS_KNOWN = (
    numba.version_info.short >= (0, 68)
    and hasattr(JITCodeLibrary, "_finalize_final_module")
    and hasattr(JITCPUCodegen, "_module_pass_manager")
)


class _Code(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout


class _HelperCode(_Code):
    def finalize(self) -> None:
        # Numba writes to a function's global variables, so these alone must really exist.
        whole = self._final_module
        kept = (str(one) for one in whole.global_variables if one.linkage == llvm.Linkage.common)
        empty = str(self.create_ir_module(self.name))
        self._final_module = llvm.parse_assembly("\n".join([empty, *kept]))
        self._finalize_final_module()
        self._final_module = whole


class _KernelCode(_Code):
    def finalize(self) -> None:
        self._linking_libraries = _callers_first(self, {})[1:]
        super().finalize()

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = "internal"  # lets the arguments that it never reads be dropped
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


def _callers_first(code: Any, seen: dict[Any, None]) -> list[Any]:
    """The linker drops a function that nothing calls yet."""
    for called in code._linking_libraries if isinstance(code, _Code) else ():
        if called not in seen:
            _callers_first(called, seen)
    seen[code] = None
    return list(reversed(seen))


class HelperCompiler(Compiler):
    code: type[_Code] = _HelperCode

    def compile_extra(self, func: Any) -> Any:
        if _IS_KNOWN:
            self.state.library = self.code(self.state.targetctx.codegen(), func.__qualname__)
            self.state.library.enable_object_caching()
        return super().compile_extra(func)


class KernelCompiler(HelperCompiler):
    code = _KernelCode
