"""Caching the kernels around a user's code, under its fingerprint.

A cached kernel needs nothing of the user's modules, which another rank may be unable to import.
"""

import contextlib
import copy
from collections.abc import Callable
from typing import Any, cast

import numba
from numba.core import codegen, compiler

from dmacs.compiled.cache import cache_directory
from dmacs.compiled.jit import OPTIONS, Cache, F, Storage

_PREFIX = "user_"


def keyed_kernel(function: F, key: str) -> F:
    """Compile an entry point that is cached as long as `key` stays the same."""
    function.__qualname__ = f"{function.__name__}_{_PREFIX}{key}"
    dispatcher = numba.njit(nogil=True, pipeline_class=_Compiler, **OPTIONS)(function)
    dispatcher._cache = _KeyedCache(function, _PREFIX + key)
    return cast(F, dispatcher)


def is_cached(key: str, entry: str) -> bool:
    return any(cache_directory().glob(f"{_PREFIX}{key}-*.{entry}_*.nbc"))


class _ClosedLibrary(codegen.JITCodeLibrary):
    """Makes all but its entry point private, under names that no other code has.

    The linker goes by name alone, even for private functions. numba numbers names anew in each
    process, so two versions of a user's helper could get one name. And a private copy of numba's
    runtime is fitted to its callers, so it would crash any others.
    """

    @property
    def is_recursive(self) -> bool:
        """Such a call is linked by its name, when the code is loaded."""
        variables = self._final_module.global_variables
        return any(each.name.startswith(codegen.RuntimeLinker.PREFIX) for each in variables)

    def _optimize_final_module(self) -> None:
        for function in () if self.is_recursive else self._final_module.functions:
            if not function.is_declaration and self.name not in function.name:
                function.linkage, function.name = "internal", f"{function.name}.{self.name}"
        super()._optimize_final_module()


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _ClosedLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _KeyedStorage(Storage):
    """Leaves out the arguments' types and the helpers' environments, which name modules."""

    def check_cachable(self, compiled: Any) -> bool:
        code = compiled.library.get_llvm_str()
        others = (e for e in compiled._find_referenced_environments() if e != compiled.environment)
        needs_python = any(code.count(each.env_name) > 1 for each in others)  # as `print` does
        library = compiled.library
        return not (needs_python or library.is_recursive or library.has_dynamic_globals)

    def reduce(self, compiled: Any) -> Any:
        library, description, environment, signature, *rest, _ = compiled._reduce()
        description = copy.copy(description)
        description.argtypes = ()
        return library, description, environment, signature.return_type(), *rest, ()


class _KeyedCache(Cache):
    _impl_class = _KeyedStorage

    def _index_key(self, signature: Any, generator: Any) -> Any:
        return str(signature), generator.magic_tuple()

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()  # A user's code may need numba's runtime.
        with contextlib.suppress(Exception):  # A damaged file only costs time.
            if compiled := super().load_overload(signature, context):
                compiled.fndesc.argtypes = tuple(signature)
                return compiled._replace(signature=compiled.signature.return_type(*signature))
        return None
