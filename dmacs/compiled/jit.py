"""The decorators for compiled code.

Everything is compiled without numba's runtime: a kernel cannot allocate, and never counts
references. Callers pass in every array, scratch space included.
"""

import contextlib
import time
import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import caching, codegen, compiler

from dmacs.compiled import loading
from dmacs.compiled.cache import cache_directory

F = TypeVar("F", bound=Callable[..., Any])

# Casts. One integer type for an argument means one compiled copy of a helper, and an unsigned index
# spares numba's check for negative ones. Never add the two: numba makes that a float.
signed: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)
boolean: Callable[[Any], bool] = cast(Any, np.bool_)

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F, variant: str = "") -> F:
    """Compile an entry point: called from Python, releases the GIL, cached on disk.

    A closure needs a `variant`: a name for what it has captured.
    """
    dispatcher = uncached(function)
    dispatcher._cache = Cache(function, variant or function.__module__)  # type: ignore[attr-defined]
    return dispatcher


def uncached(function: F) -> F:
    """Compile an entry point in each process: one around a user's code that has no fingerprint."""
    return cast(F, numba.njit(nogil=True, **OPTIONS)(function))


def inline(function: F) -> F:
    """Compile a helper that is inlined into the kernels that call it."""
    return cast(F, numba.njit(forceinline=True, **_HELPER)(function))


def routine(function: F) -> F:
    """Compile a helper that is too long, or too rarely reached, to inline by force."""
    return cast(F, numba.njit(**_HELPER)(function))


class _UnoptimisedLibrary(codegen.JITCodeLibrary):
    """A helper's code, left for the kernels that link it to optimise and to emit.

    numba would do both for every helper, with all that it calls, and take three times as long.
    """

    codegen = types.SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _HelperCompiler(compiler.Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _UnoptimisedLibrary(self.state.targetctx.codegen(), "helper")


_HELPER = OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": _HelperCompiler}


class _Locator(caching._CacheLocator):
    """Points numba at our directory, without touching the cache settings of the user's code."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> "_Locator":
        return cls(function, source)

    def get_cache_path(self) -> str:
        return str(cache_directory())

    def get_source_stamp(self) -> str:
        return cache_directory().name

    def get_disambiguator(self) -> str:
        return str(self._line)


class Storage(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _KernelStorage(Storage):
    def rebuild(self, context: Any, payload: Any) -> Any:
        """Load the machine code alone. Its bitcode takes longer, and is only for linking."""
        (name, kind, (code, bitcode)), description, *rest = payload
        context.codegen()._engine._defined_symbols.add(description.llvm_cpython_wrapper_name)
        library = name, kind, (code, llvm.parse_assembly("").as_bitcode())
        compiled = super().rebuild(context, (library, description, *rest))
        compiled.library._get_module_for_linking = lambda: llvm.parse_bitcode(bitcode)
        return compiled


class Cache(caching.FunctionCache):
    _impl_class: type[Storage] = _KernelStorage

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        super().__init__(function)
        # Loading an index imports the types in it, so problems must not share one.
        name, stamp = f"{variant}-{self._impl.filename_base}", cache_directory().name
        self._cache_file = caching.IndexDataCacheFile(self._cache_path, name, stamp)

    def _index_key(self, signature: Any, generator: Any) -> Any:
        return signature, generator.magic_tuple()

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):  # A read-only or full disk only costs time.
            super().save_overload(signature, compiled)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first loads all of numba's compiler, which takes a third of a second
        # and which finished machine code does not need.
        start = time.monotonic()
        compiled = self._load_overload(signature, context)
        loading.seconds += time.monotonic() - start
        return compiled
