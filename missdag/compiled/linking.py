"""Optimises a kernel and all that it calls once, as one program.

Left alone, numba wraps each function for Python and for C, optimises it and makes machine code of it, and
then does the last two again inside each caller. Here a kernel that compiled code calls is only translated.

This extends classes that are private to numba. Where `check_private_parts` fails, `plain.py` serves instead.
"""

import gc
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numba
from numba.core import types
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.compiler import Compiler
from numba.core.cpu import CPUTargetOptions
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AbstractTemplate, infer_global

from missdag.compiled import notice
from missdag.compiled.sharing import turn_at

#: The last release of numba that the tests have run on.
TESTED = (0, 68)
#: What this file overrides or sets. If numba renamed one, nothing would fail until a kernel was compiled.
PRIVATE_PARTS = {
    JITCodeLibrary: ("_optimize_functions", "_optimize_final_module", "_finalize_final_module"),
    JITCPUCodegen: ("_library_class",),
    Compiler: ("compile_extra", "define_pipelines"),
    CPUDispatcher: ("get_call_template", "add_overload", "_numba_type_"),
    CPUTargetOptions: ("_nrt", "no_cfunc_wrapper"),
}


class _Definitions:
    """An LLVM module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self._module, self.functions = module, [each for each in module.functions if not each.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _Program(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        """numba sets up its passes even for functions that are only declared, as most are."""
        ll_module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(ll_module))


class _Optimiser(Compiler):
    """It runs only when the cache has missed."""

    def compile_extra(self, func: Any) -> Any:
        codegen, was_collecting = self.state.targetctx.codegen(), gc.isenabled()
        usual, codegen._library_class = codegen._library_class, _Program
        gc.disable()  # searching numba's many small objects for cycles takes a tenth of the time
        try:
            with notice.compiling():
                return super().compile_extra(func)
        finally:
            codegen._library_class = usual
            if was_collecting:
                gc.enable()


class _Translation(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Translator(Compiler):
    def define_pipelines(self) -> Any:
        self.state.flags.no_compile = self.state.flags.no_cpython_wrapper = True
        self.state.library = _Translation(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


class _Callee(CPUDispatcher):
    """A kernel as other kernels see it."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """numba would compile it again for each constant that it is passed, such as 0 or True."""
        plain = {name: types.unliteral(kind) for name, kind in dict(kws).items()}
        return super().get_call_template(tuple(map(types.unliteral, args)), plain)

    def add_overload(self, cres: Any) -> None:
        key = object()  # in place of the entry point, by which callers look the code up
        self.overloads[tuple(cres.signature.args)] = cres._replace(entry_point=key)
        self.targetctx.insert_user_function(key, cres.fndesc, [cres.library])


class Kernel(CPUDispatcher):
    """A kernel as Python sees it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cfunc_wrapper": True}
        self.callee = _Callee(function, targetoptions=options, pipeline_class=_Translator)
        super().__init__(function, targetoptions=options, pipeline_class=_Optimiser)

    def compile(self, sig: Any) -> Any:
        with turn_at(self):
            return super().compile(sig)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self.callee)

    def __reduce__(self) -> Any:
        """By name, as any function is. numba would pickle its code."""
        return str(self.py_func.__name__)


def dispatch_on(stub: Callable[..., Any], kind: type, implementation: Any) -> None:
    """Make compiled calls of `stub` run this inner kernel when their first argument is a `kind` of tuple."""

    class Choice(AbstractTemplate):
        key = stub

        def generic(self, args: Any, kws: Any) -> Any:
            if getattr(args[0], "instance_class", None) is kind:
                return implementation._numba_type_.get_call_type(self.context, args, kws)
            return None

        def get_impl_key(self, sig: Any) -> Any:
            return implementation.callee.get_overload(sig.args)

    infer_global(stub, types.Function(Choice))


class _Trial(NamedTuple):
    size: int


def _stub(trial: _Trial) -> int:
    raise NotImplementedError("Only compiled code can call this.")


def _double(trial: _Trial) -> int:
    return 2 * trial.size


def _call_stub(size: int) -> int:
    return _stub(_Trial(size))


def check_private_parts() -> None:
    """Raises if numba lacks one, or if it is newer than the tests and a small program goes wrong under it."""
    for owner, names in PRIVATE_PARTS.items():
        for name in names:
            getattr(owner, name)
    if numba.version_info.short > TESTED and not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatch_on(_stub, _Trial, Kernel(_double, {"_nrt": False}))
        trial = Kernel(_call_stub, {})
        with suppress(RuntimeError):  # there is no folder for a cache
            trial.enable_caching()
        if trial(3) != 6:
            raise ArithmeticError("A linked kernel gave the wrong answer.")
