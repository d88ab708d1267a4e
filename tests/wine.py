"""Lets the tests run under Wine, whose C library lacks the complex functions that NumPy calls.

Without this, `np.exp(1j)` ends the interpreter there. It does nothing on Windows itself.
"""

import cmath
import ctypes
import itertools
import sys
from ctypes import CFUNCTYPE, c_double, c_uint32, c_uint64, c_void_p

RUNNING = sys.platform == "win32" and hasattr(ctypes.windll.ntdll, "wine_get_version")
Pair = c_double * 2  # a complex number. Windows passes and returns it by its address.


def _complex_valued(function, count):
    def call(result, *arguments):
        try:
            value = function(*(complex(*Pair.from_address(z)) for z in arguments))
        except (ArithmeticError, ValueError):
            value = complex("nan+nanj")
        Pair.from_address(result)[:] = value.real, value.imag
        return result

    return CFUNCTYPE(c_void_p, *[c_void_p] * (count + 1))(call)


_MISSING = {
    f"c{name}": _complex_valued(getattr(cmath, name), 1)
    for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")
} | {
    "cpow": _complex_valued(pow, 2),
    "carg": CFUNCTYPE(c_double, c_void_p)(lambda z: cmath.phase(complex(*Pair.from_address(z)))),
}


def _imports(base):
    """The name and the address slot of each function that a loaded 64-bit DLL imports."""

    def read(offset, kind=c_uint32):
        return kind.from_address(base + offset).value

    libraries = itertools.count(read(read(0x3C) + 0x90), 20)
    for library in itertools.takewhile(read, libraries):
        names = (read(offset, c_uint64) for offset in itertools.count(read(library), 8))
        for k, name in enumerate(itertools.takewhile(bool, names)):
            if name < 2**63:  # the others have only a number
                yield ctypes.string_at(base + name + 2).decode(), base + read(library + 16) + 8 * k


def supply_complex_functions():
    if not RUNNING:
        return
    import numpy as np

    core = sys.modules.get("numpy._core._multiarray_umath") or np.core._multiarray_umath
    for name, slot in _imports(ctypes.CDLL(core.__file__)._handle):
        if name in _MISSING:
            writable, before = 4, c_uint32()
            ctypes.windll.kernel32.VirtualProtect(c_void_p(slot), 8, writable, ctypes.byref(before))
            c_void_p.from_address(slot).value = ctypes.cast(_MISSING[name], c_void_p).value
