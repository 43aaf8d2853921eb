"""This module defines what a caller asks of the reader of an instance file."""

from typing import NamedTuple

from mmas_core.instances.distances import ON_THE_GLOBE, Floats
from mmas_core.instances.input_file import InputFile
from mmas_core.instances.instance import Instance

UNIT_SQUARE_SCALE = 1_000_000


class Request(NamedTuple):
    """How to make an instance of a file.

    `scale` multiplies the distances before they are rounded. `columns` holds the names or numbers
    that the user gave as `--columns`, and is otherwise empty. `scales_unit_square` says that the
    caller shows lengths in the file's units, so that points in the unit square need no scale.
    """

    name: str
    scale: float | None
    columns: tuple[str, ...] = ()
    scales_unit_square: bool = False

    def check_has_no_columns(self, file: InputFile, form: str) -> None:
        """Refuse `--columns` for a form of file, such as "a TSPLIB file", that has no choice."""
        if self.columns:
            raise file.error(f"this is {form}, which has no columns to choose. Leave out --columns")

    def instance_of_points(self, points: Floats, rule: str) -> Instance:
        """Return the instance with these points, at the scale that was given or that they need."""
        if not self._chooses_scale(points, rule):
            return Instance(points, rule=rule, name=self.name, scale=self.scale)
        instance = Instance(points, rule=rule, name=self.name, scale=UNIT_SQUARE_SCALE)
        instance.unit = 1 / UNIT_SQUARE_SCALE
        return instance

    def _chooses_scale(self, points: Floats, rule: str) -> bool:
        """Return whether the points lie in the unit square or cube, and get their scale here."""
        if self.scale is not None or not self.scales_unit_square or rule in ON_THE_GLOBE:
            return False
        is_in_unit_square = ((points >= 0) & (points <= 1)).all()
        # Whole coordinates are taken to mean TSPLIB's rounding, and so is a known instance.
        if not is_in_unit_square or not (points % 1).any():
            return False
        return Instance(points, rule=rule, scale=1).optimum is None
