# When to do without the other threads. On a busy host each barrier waits for a thread that has no
# core, which can take far longer than the work. No tour depends on the choice.

cdef struct Fallback:
    double credit  # seconds that the threads have lately saved
    double pause  # how long to do without them, once the credit is spent
    double alone_until


cdef inline Fallback new_fallback() noexcept nogil:
    return Fallback(credit=0.004, pause=0.01, alone_until=0)


cdef inline void note_saving(Fallback *fallback, double saved, double now) noexcept nogil:
    """`saved` is the CPU time of a phase's work less its wall time."""
    fallback.credit += saved
    if fallback.credit > 0.05:  # enough for a hiccup, and soon spent if the host turns busy
        fallback.credit, fallback.pause = 0.05, new_fallback().pause
    elif fallback.credit < 0:
        fallback.alone_until = now + fallback.pause
        fallback.credit, fallback.pause = new_fallback().credit, min(2 * fallback.pause, 1.0)
