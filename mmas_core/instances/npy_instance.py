"""This module reads an instance from a `.npy` file, such as `numpy.save("a.npy", points)` writes.

The array's shape decides what it holds. The first rule that fits applies:

- A batch of one, with shape (1, n, k), is read as its only member.
- The columns that the user chose are coordinates.
- A square array of 4 or more rows holds distances. One of 3 rows could be points in space, so it
  holds distances only if its values look like them.
- In an array of 3 or 4 columns, a first column of 0 to n - 1 or 1 to n numbers the cities.
- The remaining 2 or 3 columns are coordinates.
"""

from mmas_core.errors import InputError
from mmas_core.instances.chosen_columns import find_chosen, list_columns
from mmas_core.instances.distances import Floats
from mmas_core.instances.input_file import SET_HINT, InputFile
from mmas_core.instances.instance import Instance
from mmas_core.instances.matrix_sheet import looks_like_distances
from mmas_core.instances.npy import read_npy
from mmas_core.instances.numbering import is_numbering
from mmas_core.instances.point_list import instance_from_points
from mmas_core.instances.request import Request
from mmas_core.instances.validation import MAX_CITIES


def read_npy_instance(file: InputFile, data: bytes, request: Request) -> Instance:
    """Return the instance in `data`, the content of a `.npy` file."""
    array = read_npy(file.path, data)
    saved_shape = array.shape
    file.layout = f"an array of shape {saved_shape}"
    if array.ndim == 3 and len(array) == 1:
        array = array[0]
    if array.ndim != 2:
        raise _shape_error(file, saved_shape)
    if len(array) > MAX_CITIES:
        raise file.error(f"the array has {len(array)} cities, but the limit is {MAX_CITIES}")

    if request.columns:
        return _read_chosen_columns(file, array, request)
    if _holds_distances(array):
        try:
            return Instance.from_distances(array, name=request.name, scale=request.scale)
        except InputError as error:
            raise file.error(str(error)) from error

    if _starts_with_city_numbers(array):
        order = array[:, 0].argsort()
        array = array[order, 1:]
        file.layout += ", with the cities' numbers in column 1"
    axes = array.shape[1]
    if axes not in (2, 3):
        raise _shape_error(file, saved_shape)
    if axes == 3:
        file.warn(
            "the last column is read as z, a third coordinate. If it holds something else, such "
            "as demands, choose x and y with --columns."
        )
    return instance_from_points(file, array, request)


def _read_chosen_columns(file: InputFile, array: Floats, request: Request) -> Instance:
    axes = find_chosen(file, request.columns, header=[], width=array.shape[1])
    if len(axes) not in (2, 3):
        raise file.error(f"--columns must give two or three coordinates, but it gives {len(axes)}")
    if 0 not in axes and is_numbering(array[:, 0].tolist()):
        array = array[array[:, 0].argsort()]
    file.layout += f", with the coordinates in {list_columns([], axes)}"
    return instance_from_points(file, array[:, axes], request)


def _holds_distances(array: Floats) -> bool:
    rows, columns = array.shape
    if rows != columns or rows < 3:
        return False
    return rows > 3 or looks_like_distances(array)


def _starts_with_city_numbers(array: Floats) -> bool:
    rows, columns = array.shape
    return columns in (3, 4) and rows > 2 and is_numbering(array[:, 0].tolist())


def _shape_error(file: InputFile, shape: tuple[int, ...]) -> InputError:
    remedy = (
        "Save one instance, as a row of 2 or 3 coordinates for each city, or as a square matrix "
        "of distances"
    )
    if len(shape) == 3 or (len(shape) == 2 and shape[1] > 4):
        remedy += f". {SET_HINT}"
    return file.error(f"an array of shape {shape} cannot be read as an instance. {remedy}")
