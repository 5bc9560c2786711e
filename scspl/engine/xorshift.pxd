from scspl.engine.store cimport Int, Word


cdef inline Word seeded_state(Word seed) noexcept nogil:
    """A state for `random_below`."""
    return (seed * 0x9E3779B97F4A7C15ULL + 0x632BE59BD9B4E019ULL) | 1


cdef inline Int random_below(Word* state, Int count) noexcept nogil:
    """A random number from 0 to count - 1, by xorshift64*. The count is below 2^32, and the state
    is not 0."""
    state[0] ^= state[0] >> 12
    state[0] ^= state[0] << 25
    state[0] ^= state[0] >> 27
    return <Int> ((((state[0] * 0x2545F4914F6CDD1DULL) >> 32) * <Word> count) >> 32)
