"""This module reads the arrays in an `.npz` file, which is a zip archive of `.npy` files.

`numpy.load` is not used, because it unpacks and allocates whatever the archive claims. Here only
the arrays in use are unpacked, and each has the same limit on its size as a file.
"""

import io
import zipfile
import zlib
from pathlib import Path

from mmas_core.instances.input_file import CUT_OFF_HINT, InputFile, quote_value
from mmas_core.instances.npy import MAX_HEADER_BYTES, read_header
from mmas_core.instances.sets.arrays import could_hold_instances
from mmas_core.instances.sets.refusals import list_names, pickle_error
from mmas_core.text import MAX_FILE_BYTES

_ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")  # The second starts an empty archive.
_MAX_SEARCHED_ARRAYS = 1000
# numpy writes only these. With the other methods, `zipfile` unpacks without a limit on the size.
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
# RuntimeError stands for encryption and for features that `zipfile` lacks.
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OverflowError, RuntimeError, ValueError)


def is_zip(data: bytes) -> bool:
    """Return whether `data` starts as a zip archive does."""
    return data.startswith(_ZIP_STARTS)


class Archive:
    """The arrays in a zip archive. `names` is empty for another archive, such as a workbook."""

    def __init__(self, file: InputFile, data: bytes) -> None:
        self._file = file
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        except _ZIP_ERRORS as error:
            raise file.error(f"the archive is damaged{CUT_OFF_HINT}") from error
        entries = self._zip.infolist()
        self._entries = {
            entry.filename.removesuffix(".npy"): entry
            for entry in entries
            if entry.filename.endswith(".npy") and not entry.filename.startswith("__MACOSX/")
        }
        self.names = list(self._entries)
        # `torch.save` writes a zip archive with a pickle in it.
        if not self.names and any(entry.filename.endswith(".pkl") for entry in entries):
            raise pickle_error(file)

    def read(self, name: str) -> tuple[InputFile, bytes]:
        """Return an array's name for messages, as if the array were a file, and its content."""
        if name not in self._entries:
            raise self._file.error(
                f"there is no array {quote_value(name)}. The arrays are {list_names(self.names)}"
            )
        size = self._entries[name].file_size
        if size > MAX_FILE_BYTES:
            raise self._as_file(name).error(
                f"larger than the limit of {MAX_FILE_BYTES // 2**20} MiB when unpacked"
            )
        return self._as_file(name), self._unpack(name, size)

    def find_instances(self) -> str:
        """Return the name of the only array that could hold instances, or raise InputError."""
        if len(self.names) == 1:
            return self.names[0]  # If this array does not fit, its reader says why.
        if len(self.names) > _MAX_SEARCHED_ARRAYS:
            raise self._file.error(
                f"the archive has {len(self.names)} arrays. Stack the instances into one array "
                "with `numpy.stack`, or name their array with `points`"
            )
        headers = {
            name: read_header(self._as_file(name).path, self._unpack(name, MAX_HEADER_BYTES))
            for name in self.names
        }
        fitting = [name for name in self.names if could_hold_instances(headers[name].shape)]
        # Beside a batch, an array with two axes holds something else, such as tours or depots.
        batches = [name for name in fitting if len(headers[name].shape) == 3]
        choices = batches or fitting
        if len(choices) == 1:
            return choices[0]
        if choices:
            raise self._file.error(
                f"several arrays could hold the instances: {list_names(choices)}. Name one of "
                "them with `points`"
            )
        if any(header.dtype.hasobject for header in headers.values()):
            raise pickle_error(self._file)
        raise self._file.error(
            f"none of the arrays {list_names(self.names)} has the shape of N instances of n "
            "cities, which is (N, n, 2), (N, n, 3) or (N, n, n)"
        )

    def _as_file(self, name: str) -> InputFile:
        path = Path(f"{self._file.path}, array {quote_value(name)}")
        return InputFile(path, pending_warnings=self._file.pending_warnings)

    def _unpack(self, name: str, size: int) -> bytes:
        """Return at most the first `size` bytes of an array, whatever the archive claims."""
        entry = self._entries[name]
        if entry.compress_type not in _COMPRESSIONS:
            raise self._as_file(name).error(
                "its compression is not numpy's. Save the file with `numpy.savez_compressed`"
            )
        try:
            with self._zip.open(entry) as stream:
                return stream.read(size)
        except _ZIP_ERRORS as error:
            raise self._as_file(name).error("the archive is damaged or encrypted") from error
