from scspl.engine.store cimport Store

cdef bint filter_by_reduced_costs(Store store)
