from scspl.engine.store cimport Arena, Int, Store, Variable

cdef struct Frame:  # One branching: first the values from low to high, then the others.
    Int variable
    Int low
    Int high
    bint second
    Int bound       # The lower bound before branching.


cdef class DepthFirst(Arena):
    cdef Store main
    cdef list stores
    cdef Frame* frames
    cdef Int* marks          # For the root and then each frame, the size of each store's trail.
    cdef Int depth
    cdef readonly bint alive # The current node is propagated, and has not failed.
    cdef bint last_conflict  # Branch again on the variable whose decision failed.
    cdef readonly Int nodes, failures
    cdef readonly Int cost   # Of the last solution.

    cdef Int total_work(self)
    cdef int save(self, Int level)
    cdef int restore(self, Int level)
    cdef int split(self, Variable* x, Frame* frame)
    cdef bint propagate(self)
    cdef bint fail(self)
    cdef bint restart_if_due(self)
