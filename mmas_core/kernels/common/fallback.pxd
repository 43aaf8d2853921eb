# This file decides when an engine falls back to a single thread for a while.
#
# On a busy host, each barrier waits for a thread that has no core, which can take far longer than
# the work. So the engine keeps a credit of the time that its threads have lately saved. Once that
# credit is spent, the calling thread works alone for a pause, and then the threads get another
# try. Each pause is twice as long as the last, until the threads save time again. No tour depends
# on any of this.

cdef struct Fallback:
    double credit  # the seconds that the threads have lately saved
    double pause  # the seconds for which to work alone, the next time that the credit is spent
    double alone_until  # the time at which the present pause ends


cdef inline Fallback new_fallback() noexcept nogil:
    """Return the state in which an engine starts, with a small credit and the shortest pause."""
    return Fallback(credit=0.004, pause=0.01, alone_until=0)


cdef inline void note_saving(Fallback *fallback, double saved, double now) noexcept nogil:
    """Add a parallel phase's saving to the credit, and start a pause if the credit is spent.

    `saved` is the CPU time of the phase's work less its wall time, in seconds. It is negative if
    the threads lost time.
    """
    # This credit outlasts a brief delay, and yet is soon spent if the host turns busy.
    cdef double most_credit = 0.05
    cdef double longest_pause = 1.0
    fallback.credit += saved
    if fallback.credit > most_credit:
        fallback.credit = most_credit
        fallback.pause = new_fallback().pause
    elif fallback.credit < 0:
        fallback.alone_until = now + fallback.pause
        fallback.credit = new_fallback().credit
        fallback.pause = min(2 * fallback.pause, longest_pause)
