from scspl.engine.store cimport Store

cdef bint tighten(Store store)
