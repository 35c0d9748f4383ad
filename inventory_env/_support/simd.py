"""Packs: numbers for kernels that hold several float64 lanes, and compute on all at once.

A kernel written for plain numbers and arrays compiles unchanged for `packs(...)`, provided that it
branches only through `everywhere`. A comparison gives 1.0 or 0.0 in each lane. The compiler's own
vectoriser cannot do this for us: the loops are too short, or run along the wrong axis.

The functions here say what happens to one lane, and `simd_lowering` teaches numba the wider packs.
Without the compiler, or if numba's interfaces change, every pack is one plain number.
"""

import ctypes
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from inventory_env._support.arrays import Floats

ALIGNMENT = 16
"""In float64s: the widest pack."""


def aligned_empty(count: int) -> Floats:
    """An array that `packs` may view."""
    memory = np.empty(count + ALIGNMENT)
    # Quicker than `memory.ctypes.data`.
    address = ctypes.addressof(ctypes.c_char.from_buffer(memory.data))
    skipped = -address // 8 % ALIGNMENT
    return memory[skipped : skipped + count]


def packs(array: Floats, lanes: tuple[int, ...]) -> Any:
    """View an aligned float64 array as a sequence of packs, each as wide as the tuple `lanes`."""
    assert len(lanes) == 1
    return array


def round_down(value: Any) -> Any:
    return np.floor(value * 1.0)


def multiply_add(first: Any, second: Any, third: Any) -> Any:
    """first·second + third, in one instruction where the processor has it."""
    return first * second + third


def where_less(left: Any, right: Any, chosen: Any, otherwise: Any) -> Any:
    """In each lane, `chosen` if `left` < `right`, and else `otherwise`."""
    return chosen if left < right else otherwise


def everywhere(condition: Any) -> Any:
    """Whether a comparison holds in every lane."""
    return condition


def _teach_numba() -> int:
    """Make these functions callable from kernels, and return the widest pack that they can use."""
    functions = packs, round_down, multiply_add, where_less, everywhere
    if numba.config.DISABLE_JIT:
        return 1
    try:
        from inventory_env._support.simd_lowering import define_packs
    except (ImportError, AttributeError):
        for function in functions:
            register_jitable(function)
        return 1
    define_packs(*functions)
    return ALIGNMENT


WIDTH = _teach_numba()
"""The most lanes that a pack can have."""
LANES, ONE_LANE = (0,) * WIDTH, (0,)
