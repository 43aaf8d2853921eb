/* This header computes the distance between two cities, for code that keeps no distance matrix.
 *
 * The rules are TSPLIB's, and give whole numbers. They follow mmas_core/instances/distances.py
 * operation for operation, so that C and Python round every distance alike. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define MMAS_AXES 3 /* the coordinates that are stored for every point, even in a plane */

#define MMAS_EARTH_RADIUS_KILOMETRES 6378.388
#define MMAS_EARTH_RADIUS_METRES 6378388

/* These are TSPLIB's values of EDGE_WEIGHT_TYPE, without the endings _2D and _3D. */
typedef enum {
    MMAS_EUC,     /* Euclidean, rounded to the nearest whole number */
    MMAS_CEIL,    /* Euclidean, rounded up */
    MMAS_MAN,     /* Manhattan */
    MMAS_MAX,     /* the largest difference along any axis */
    MMAS_ATT,     /* Euclidean, divided by the square root of 10 and rounded up */
    MMAS_GEO,     /* along a great circle, in kilometres */
    MMAS_GEOM,    /* along a great circle, in metres */
    MMAS_EXPLICIT /* read from a matrix */
} mmas_distance_rule;

/* A map is all that is needed to measure distances in one instance. */
typedef struct {
    int cities;              /* the number of cities */
    mmas_distance_rule rule; /* how distances are measured */
    /* The coordinates, of shape (cities, MMAS_AXES). Unused axes are 0. GEO has the latitude and
     * the longitude in radians, and GEOM has half of each. */
    const double *points;
    /* With MMAS_EXPLICIT, the instance's distances, of shape (cities, cities). Otherwise NULL. */
    const uint32_t *matrix;
} mmas_map;

/* Return a GEO or GEOM distance, from the differences of two points' coordinates and the sum of
 * their latitudes. It is never inlined, because its many calls to the maths library would cost the
 * loops around it their registers. */
static __attribute__((noinline, const, unused)) int64_t
mmas_on_globe(mmas_distance_rule rule, double latitude_gap, double longitude_gap,
              double latitude_sum)
{
    const double cos_longitude_gap = cos(longitude_gap);
    if (rule == MMAS_GEOM) {
        const double sin_half_angle =
            hypot(sin(latitude_gap) * cos_longitude_gap, cos(latitude_sum) * sin(longitude_gap));
        const double cos_half_angle =
            hypot(cos(latitude_gap) * cos_longitude_gap, sin(latitude_sum) * sin(longitude_gap));
        return (int64_t)(2 * MMAS_EARTH_RADIUS_METRES * atan2(sin_half_angle, cos_half_angle) + 1);
    }
    const double cos_angle = 0.5 * ((1 + cos_longitude_gap) * cos(latitude_gap) -
                                    (1 - cos_longitude_gap) * cos(latitude_sum));
    return (int64_t)(MMAS_EARTH_RADIUS_KILOMETRES * acos(fmin(1, fmax(-1, cos_angle))) + 1);
}

/* Return the distance between two cities. The commonest rule is tested before the others. */
static inline int64_t mmas_distance(const mmas_map *map, int from, int to)
{
    const double *a = map->points + MMAS_AXES * (size_t)from;
    const double *b = map->points + MMAS_AXES * (size_t)to;
    const double dx = fabs(a[0] - b[0]);
    const double dy = fabs(a[1] - b[1]);
    const double dz = fabs(a[2] - b[2]);
    if (map->rule == MMAS_EUC)
        return (int64_t)(sqrt(dx * dx + dy * dy + dz * dz) + 0.5);
    switch (map->rule) {
    case MMAS_EXPLICIT: return map->matrix[(size_t)from * map->cities + to];
    case MMAS_CEIL: return (int64_t)ceil(sqrt(dx * dx + dy * dy));
    case MMAS_MAN: return (int64_t)(dx + dy + dz + 0.5);
    case MMAS_MAX: return (int64_t)(fmax(fmax(dx, dy), dz) + 0.5);
    case MMAS_ATT: return (int64_t)ceil(sqrt((dx * dx + dy * dy) / 10));
    default: return mmas_on_globe(map->rule, dx, dy, a[0] + b[0]);
    }
}
