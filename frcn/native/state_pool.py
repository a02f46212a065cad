"""Memory for the C library's states, cut from huge pages where Linux grants them.

On Zen 4, a state can run a quarter slower when its 4 kB pages lie scattered in physical memory.
"""

import contextlib
import ctypes
import mmap
import weakref
from collections import defaultdict

HUGE_PAGE = 2 << 20

State = ctypes.Array[ctypes.c_uint32]
_free: defaultdict[int, list[memoryview]] = defaultdict(list)  # by size


def new_slots(size: int) -> list[memoryview]:
    length = -(-size // HUGE_PAGE) * HUGE_PAGE
    memory = mmap.mmap(-1, length + HUGE_PAGE, access=mmap.ACCESS_COPY)  # a forked child gets its own
    with contextlib.suppress(AttributeError, OSError):  # not Linux, or built without them
        memory.madvise(mmap.MADV_HUGEPAGE)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(memory)) % HUGE_PAGE
    return [memoryview(memory)[at : at + size] for at in range(start, start + length - size + 1, size)]


def new_state(size: int) -> State:
    """`size` zero bytes, a multiple of four. They go back to the pool when the result is dropped."""
    free = _free[size]
    try:
        slot = free.pop()
    except IndexError:
        slot, *spare = new_slots(size)
        free.extend(spare)
    state = (ctypes.c_uint32 * (size // 4)).from_buffer(slot)
    ctypes.memset(state, 0, size)
    weakref.finalize(state, free.append, slot).atexit = False
    return state
