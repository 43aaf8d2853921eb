"""An instance as code without a distance matrix of its own sees it."""

from mmas_core.kernels.common cimport native

import numpy as np

from mmas_core.instances.distances import radians

RULES = {
    "EUC": native.MMAS_EUC, "CEIL": native.MMAS_CEIL, "MAN": native.MMAS_MAN,
    "MAX": native.MMAS_MAX, "ATT": native.MMAS_ATT, "GEO": native.MMAS_GEO,
    "GEOM": native.MMAS_GEOM, "EXPLICIT": native.MMAS_EXPLICIT,
}


cdef class Geometry:
    def __init__(self, instance):
        points = space = np.zeros((instance.cities, 3))
        if instance.matrix is None:
            points[:, :instance.points.shape[1]] = instance.points
            if instance.rule == "GEO":
                points = radians(points)
                space = on_globe(points)
            elif instance.rule == "GEOM":
                points = points * (np.pi / 360)
                space = on_globe(2 * points)
            else:
                space = in_unit_cube(points)
        self.points, self.space, self.matrix = points, space, instance.matrix
        self.map.cities = instance.cities
        self.map.rule = RULES[instance.rule.partition("_")[0]]
        self.map.points = &self.points[0, 0]
        self.map.matrix = NULL if instance.matrix is None else &self.matrix[0, 0]

    def renumber(self, old):
        """City i becomes the one that was `old[i]`. Not for a matrix."""
        self.points, self.space = np.asarray(self.points)[old], np.asarray(self.space)[old]
        self.map.points = &self.points[0, 0]


cdef on_globe(points):
    latitude, longitude, _ = points.T
    across = np.cos(latitude)
    axes = across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)
    return np.ascontiguousarray(np.column_stack(axes))


cdef in_unit_cube(points):
    centred = points - (points.min(axis=0) + points.max(axis=0)) / 2
    return np.ldexp(centred, -np.frexp(np.abs(centred).max())[1])  # exact, so ties stay ties
