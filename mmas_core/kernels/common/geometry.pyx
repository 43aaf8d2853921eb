"""Prepares an instance for compiled code that keeps no distance matrix of its own.

Such code needs two things. It measures exact distances with `mmas_distance` of map.h, which wants
the coordinates in a fixed form. And it finds near cities by straight lines, which works for every
distance rule once the cities are put into the unit cube: points in a plane or in space are only
shifted and scaled, and geographic points are put on a sphere.
"""

from mmas_core.kernels.common cimport native

import numpy as np

from mmas_core.instances.distances import radians

# The keys are TSPLIB's values of EDGE_WEIGHT_TYPE, without the endings _2D and _3D.
DISTANCE_RULES = {
    "EUC": native.MMAS_EUC,
    "CEIL": native.MMAS_CEIL,
    "MAN": native.MMAS_MAN,
    "MAX": native.MMAS_MAX,
    "ATT": native.MMAS_ATT,
    "GEO": native.MMAS_GEO,
    "GEOM": native.MMAS_GEOM,
    "EXPLICIT": native.MMAS_EXPLICIT,
}

RADIANS_PER_HALF_DEGREE = np.pi / 360


cdef class Geometry:
    """An instance's cities, in the forms that compiled code reads. geometry.pxd lists them."""

    def __init__(self, instance):
        """Convert the instance's points, or refer to its matrix without copying it."""
        points = np.zeros((instance.cities, native.MMAS_AXES))
        if instance.matrix is not None:
            space = points
        else:
            given_axes = instance.points.shape[1]
            points[:, :given_axes] = instance.points
            if instance.rule == "GEO":
                points = radians(points)
                space = on_globe(points)
            elif instance.rule == "GEOM":
                points = points * RADIANS_PER_HALF_DEGREE  # its formula takes half angles
                space = on_globe(2 * points)
            else:
                space = in_unit_cube(points)
        self.points = points
        self.space = space
        self.matrix = instance.matrix

        rule_name, _, _ = instance.rule.partition("_")
        self.map.cities = instance.cities
        self.map.rule = DISTANCE_RULES[rule_name]
        self.map.points = &self.points[0, 0]
        self.map.matrix = NULL
        if instance.matrix is not None:
            self.map.matrix = &self.matrix[0, 0]

    def renumber(self, old_numbers, space):
        """Renumber the cities. This is only for an instance with points, and not for a matrix.

        Parameters
        ----------
        old_numbers : ndarray of int, shape (cities,), read
            City i becomes the city whose number was `old_numbers[i]`.
        space : float64 array of shape (cities, 3), read
            The present `space` in that order. It is kept, so that a k-d tree can share it.
        """
        self.points = np.asarray(self.points)[old_numbers]
        self.space = space
        self.map.points = &self.points[0, 0]


cdef on_globe(points):
    """Return geographic points as points on the unit sphere, in an array of shape (cities, 3).

    `points`, of the same shape, is only read. It starts with latitudes and longitudes in radians.
    """
    latitude = points[:, 0]
    longitude = points[:, 1]
    distance_from_axis = np.cos(latitude)
    x = distance_from_axis * np.cos(longitude)
    y = distance_from_axis * np.sin(longitude)
    z = np.sin(latitude)
    return np.ascontiguousarray(np.column_stack([x, y, z]))


cdef in_unit_cube(points):
    """Return a copy of `points`, of shape (cities, 3), that is centred and scaled into [-1, 1]."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    centred = points - centre
    # Scaling by a power of two is exact, so distances that are equal stay equal.
    _, exponent = np.frexp(np.abs(centred).max())
    return np.ldexp(centred, -exponent)
