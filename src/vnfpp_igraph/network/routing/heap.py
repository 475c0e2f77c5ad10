"""A binary heap for kernels. Its least entry is row 1, and the `item` of row 0 counts them."""

import numpy as np

from ...arrays import Records, record_type
from ...compiler.decorators import inlined, routine

_ENTRY = record_type(key="f8", item="i8")


def new_heap(room: int) -> Records:
    return np.zeros(room + 1, _ENTRY)


@inlined
def is_empty(heap: Records) -> bool:
    return heap[0].item == 0


@inlined
def clear(heap: Records) -> None:
    heap[0].item = 0


@routine
def push(heap: Records, key: float, item: int) -> None:
    heap[0].item += 1
    _sift_up(heap, heap[0].item, key, item)


@routine
def pop(heap: Records) -> tuple[float, int]:
    """Let the gap sink to the bottom, which needs no branch, and fill it with the last entry."""
    key, item = heap[1].key, heap[1].item
    last, gap = heap[0].item, 1
    heap[0].item -= 1
    while 2 * gap < last:
        child = 2 * gap + (heap[2 * gap + 1].key < heap[2 * gap].key)
        heap[gap] = heap[child]
        gap = child
    _sift_up(heap, gap, heap[last].key, heap[last].item)
    return key, item


@inlined
def _sift_up(heap: Records, gap: int, key: float, item: int) -> None:
    while gap > 1 and heap[gap // 2].key > key:
        heap[gap] = heap[gap // 2]
        gap //= 2
    heap[gap].key, heap[gap].item = key, item
