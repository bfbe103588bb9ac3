# Part of _ldl.pyx: the counters and flags by which threads share work without Python's lock.

cdef extern from *:
    """
    #ifdef _WIN32
    #include <windows.h>
    #define count_up(counter) (InterlockedIncrement((volatile long *)(counter)) - 1)
    #define publish(flag, value) InterlockedExchange((volatile long *)(flag), value)
    #define look_at(flag) InterlockedOr((volatile long *)(flag), 0)
    #define give_way() SwitchToThread()
    #else
    #include <sched.h>
    #define count_up(counter) __atomic_fetch_add(counter, 1, __ATOMIC_ACQ_REL)
    #define publish(flag, value) __atomic_store_n(flag, value, __ATOMIC_RELEASE)
    #define look_at(flag) __atomic_load_n(flag, __ATOMIC_ACQUIRE)
    #define give_way() sched_yield()
    #endif
    """
    int count_up(int *counter) nogil  # Returns the count before.
    void publish(int *flag, int value) nogil
    int look_at(int *flag) nogil
    void give_way() nogil


cdef inline void wait_for(int *counter, int count) noexcept nogil:
    while look_at(counter) < count:
        give_way()


cdef inline int from_an_end(int first, int last, int *taken, bint from_last) noexcept nogil:
    return last - count_up(taken + 1) if from_last else first + count_up(taken)
