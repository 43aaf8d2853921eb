# This file declares the C headers of this folder for Cython. The headers describe each function.

from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "common/kernels.h" nogil:
    enum:
        MMAS_LANES  # the weights in a block, which vector code handles at once

    const float MMAS_WEIGHT_FLOOR  # the smallest weight that an edge may have
    const float MMAS_WEIGHT_CEILING  # the largest weight that an edge may have

    # These are the parameters of one update of the trails and weights.
    ctypedef struct mmas_update:
        float keep  # the share of a trail that does not evaporate
        float trail_min  # the lower limit of a trail
        float trail_max  # the upper limit of a trail
        double alpha  # the exponent of the trail in a weight

    ctypedef void (*mmas_update_fn)(
        const mmas_update *update,
        float *trails,
        const float *heuristic,
        float *weights,
        size_t blocks,
    ) noexcept nogil

    # This is what one thread has done so far.
    ctypedef struct mmas_progress:
        int64_t tours  # how many tours it has finished in this iteration
        int64_t shortest  # the length of the shortest of those tours
        double shortest_at  # the time at which that tour was finished
        int64_t list_steps  # the steps that weighed a candidate list, since the clocks were reset

    # This lets a deadline or Ctrl-C stop one thread's loop.
    ctypedef struct mmas_interrupt:
        int (*poll)(mmas_interrupt *) noexcept nogil  # returns whether the loop must stop
        double (*clock)() noexcept nogil  # returns the wall time in seconds
        int *is_raised  # the shared flag, which is set once any thread must stop
        const double *deadline  # the shared time at which to stop, or infinity
        double not_before  # the deadline is ignored until this time
        double next_poll  # when this thread next runs Python's signal handlers, or infinity
        mmas_progress *progress  # where this thread reports its progress

    void mmas_note_tour(mmas_interrupt *interrupt, int64_t length)
    bint mmas_is_interrupted(mmas_interrupt *interrupt)
    bint mmas_cpu_runs(int isa)


cdef extern from "common/shared.h" nogil:
    int mmas_load_int(const int *address)
    int64_t mmas_load_int64(const int64_t *address)
    double mmas_load_double(const double *address)
    void mmas_store_int(int *address, int value)
    void mmas_store_double(double *address, double value)


cdef extern from "common/streams.h" nogil:
    uint64_t mmas_hash(uint64_t x)
    uint64_t mmas_ant_key(uint64_t seed, uint64_t iteration, uint64_t ant)
    int mmas_first_city(uint64_t key, int cities)
    void mmas_seed_lanes(uint64_t key, uint32_t *stream)
    float mmas_deviate(uint32_t *stream)


cdef extern from "common/map.h" nogil:
    enum:
        MMAS_AXES  # the coordinates that are stored for every point, even in a plane

    ctypedef enum mmas_distance_rule:
        MMAS_EUC, MMAS_CEIL, MMAS_MAN, MMAS_MAX, MMAS_ATT, MMAS_GEO, MMAS_GEOM, MMAS_EXPLICIT

    # A map is all that is needed to measure distances in one instance.
    ctypedef struct mmas_map:
        int cities  # the number of cities
        mmas_distance_rule rule  # how distances are measured
        const double *points  # (cities, MMAS_AXES): the coordinates
        const uint32_t *matrix  # (cities, cities): the distances with MMAS_EXPLICIT, or else NULL

    int64_t mmas_distance(const mmas_map *map, int origin, int destination)
