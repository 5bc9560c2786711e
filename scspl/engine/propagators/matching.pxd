from scspl.engine.store cimport Arena, Int, Store, Variable


cdef class Matching(Arena):
    cdef Variable** scope
    cdef Int** keys       # For each variable, the key of each value.
    cdef Int arity, key_count
    cdef Int* chosen      # For each variable, its matched value, or -1.
    cdef Int* holder      # For each key, the variable matched to it, or -1.
    cdef Int* seen        # A key has been visited if its entry equals `stamp`.
    cdef Int stamp
    cdef Int* order       # For Tarjan's algorithm.
    cdef Int* component
    cdef Int* stack
    cdef Int height, visited
    cdef double* price    # For each key, its multiplier in the assignment bound.
    cdef double* distance
    cdef Int* parent      # For each key, the variable and the value through which it was reached.
    cdef Int* through
    cdef Int* taker       # For each key, its variable in the minimum-cost assignment, or -1.

    cdef int bind(self, Variable** scope, Int arity, object keys, Int key_count)
    cdef Int unmatched(self, Store store) noexcept
    cdef bint prune(self, Store store)
    cdef void set_prices(self, Store store) noexcept
