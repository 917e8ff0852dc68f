"""Kernels call each other's machine code.

numba would copy a callee into each caller, and optimise it there again, which doubles LLVM's work.
Here a caller gets only a jump to a symbol, and loads its callees before it is loaded itself.
"""

import hashlib
from functools import partial
from importlib import import_module
from typing import Any

from llvmlite import binding, ir


def link_by_symbol(compiled: Any, arguments: tuple[Any, ...]) -> None:
    """Have later callers jump to this overload of a kernel."""
    found, function = compiled.overloads[arguments], compiled.py_func
    library, described, context = found.library, found.fndesc, compiled.targetctx
    # numba's own name for it holds a count, which differs between processes.
    digest = hashlib.sha256(str(arguments).encode()).hexdigest()[:16]
    symbol = f"{function.__module__}.{function.__name__}.{digest}"
    binding.add_symbol(symbol, library.get_pointer_to_function(described.mangled_name))
    kind = context.call_conv.get_function_type(described.restype, described.argtypes)
    library._get_module_for_linking = partial(_jump, context, kind, described.mangled_name, symbol)
    library._reload_init = {partial(_load, function.__module__, function.__name__, arguments)}


def _jump(context: Any, kind: ir.FunctionType, name: str, symbol: str) -> Any:
    module = context.create_module(name)
    jump = ir.Function(module, kind, name)
    jump.linkage = "linkonce_odr"
    jump.attributes.add("alwaysinline")
    builder = ir.IRBuilder(jump.append_basic_block())
    builder.ret(builder.call(ir.Function(module, kind, symbol), jump.args))
    return binding.parse_assembly(str(module))


def _load(module: str, name: str, arguments: tuple[Any, ...]) -> None:
    getattr(import_module(module), name).compile(arguments)
