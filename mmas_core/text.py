"""This module reads users' text files, whatever their compression, encoding and line endings."""

import codecs
import gzip
import zlib
from pathlib import Path

from mmas_core.errors import InputError

MAX_FILE_MIB = 64
MAX_FILE_BYTES = MAX_FILE_MIB * 2**20
GZIP_MAGIC = b"\x1f\x8b"
ZIP_MAGIC = b"PK\x03\x04"


def read_text(path: Path, error_prefix: str | None = None) -> str:
    """Return the file's text, unpacked if gzipped, with a line feed for every line ending.

    An error's message starts with `error_prefix`, or else with the path.
    """
    return decode_text(error_prefix or path, read_bytes(path, error_prefix))


def read_bytes(path: Path, error_prefix: str | None = None) -> bytes:
    """Return the file's content, unpacked if gzipped.

    Raise InputError if the file cannot be read, or unpacks to more than `MAX_FILE_BYTES`. Its
    message starts with `error_prefix`, or else with the path.
    """
    prefix = error_prefix or path
    try:
        with path.open("rb") as file:
            is_gzipped = file.peek(len(GZIP_MAGIC)).startswith(GZIP_MAGIC)
            source = gzip.GzipFile(fileobj=file) if is_gzipped else file
            data = source.read(MAX_FILE_BYTES + 1)  # One byte more shows that it is too large.
    except (OSError, EOFError, zlib.error) as error:
        # The system's errors have a `strerror`, which does not repeat the path. gzip's have none.
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{prefix}: {cause}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{prefix}: larger than the limit of {MAX_FILE_MIB} MiB")
    return data


def decode_text(source: Path | str, data: bytes) -> str:
    """Return `data` as text, with a line feed for every line ending.

    Raise InputError, whose message starts with `source`, if the data is not text.
    """
    if data.startswith(ZIP_MAGIC):
        raise InputError(
            f"{source}: this is a workbook or an archive, not a text file. Save the data as CSV "
            "or .npy"
        )
    try:
        text = data.decode(_guess_encoding(data))
    except UnicodeDecodeError:
        # The file is in a legacy code page. It does not matter which, because only names and
        # comments hold more than ASCII.
        text = data.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{source}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _guess_encoding(data: bytes) -> str:
    """Return the Unicode encoding that the first bytes suggest."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # Without a byte order mark, UTF-16 shows in the zero byte of its first ASCII character.
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return "utf-8-sig"
