from scspl.engine.store cimport Int


cdef inline Int bisect_right(Int* items, Int count, Int value) noexcept nogil:
    """How many of the `count` sorted items are at most `value`."""
    cdef Int low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if items[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low
