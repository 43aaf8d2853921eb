/* Distances for code that keeps no matrix of its own. The rules are those of
 * instances/distances.py, operation for operation. */
#pragma once

#include <math.h>
#include <stddef.h>
#include <stdint.h>

typedef enum {
    MMAS_EUC, MMAS_CEIL, MMAS_MAN, MMAS_MAX, MMAS_ATT, MMAS_GEO, MMAS_GEOM, MMAS_EXPLICIT
} mmas_rule;

typedef struct {
    int cities;
    mmas_rule rule;
    const double *points;   /* cities x 3; unused axes are 0, GEO has radians, and GEOM half of them */
    const uint32_t *matrix; /* the instance's own, with MMAS_EXPLICIT */
} mmas_map;

/* Out of line, since its many calls would cost the loops around it their registers. */
static __attribute__((noinline, const, unused)) int64_t
mmas_on_globe(mmas_rule rule, double x, double y, double sum)
{
    const double along = cos(y);
    if (rule == MMAS_GEOM) {
        const double near = hypot(sin(x) * along, cos(sum) * sin(y));
        const double far = hypot(cos(x) * along, sin(sum) * sin(y));
        return (int64_t)(2 * 6378388 * atan2(near, far) + 1);
    }
    const double cosine = 0.5 * ((1 + along) * cos(x) - (1 - along) * cos(sum));
    return (int64_t)(6378.388 * acos(fmin(1, fmax(-1, cosine))) + 1);
}

static inline int64_t mmas_distance(const mmas_map *map, int from, int to)
{
    const double *a = map->points + 3 * (size_t)from, *b = map->points + 3 * (size_t)to;
    const double x = fabs(a[0] - b[0]), y = fabs(a[1] - b[1]), z = fabs(a[2] - b[2]);
    if (map->rule == MMAS_EUC)
        return (int64_t)(sqrt(x * x + y * y + z * z) + 0.5);
    switch (map->rule) {
    case MMAS_EXPLICIT: return map->matrix[(size_t)from * map->cities + to];
    case MMAS_CEIL: return (int64_t)ceil(sqrt(x * x + y * y));
    case MMAS_MAN: return (int64_t)(x + y + z + 0.5);
    case MMAS_MAX: return (int64_t)(fmax(fmax(x, y), z) + 0.5);
    case MMAS_ATT: return (int64_t)ceil(sqrt((x * x + y * y) / 10));
    default: return mmas_on_globe(map->rule, x, y, a[0] + b[0]);
    }
}
