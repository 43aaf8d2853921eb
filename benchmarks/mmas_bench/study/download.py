"""Fetching TSPLIB instances into the user's cache."""

import gzip
import logging
import os
import zlib
from collections.abc import Iterator
from http import HTTPStatus
from pathlib import Path

import pooch
import requests

from mmas_core import InputError
from mmas_core.errors import nearest_hint
from mmas_core.instances.lookup import TSPLIB_HOME, download_folder
from mmas_core.instances.optima import known_instances
from mmas_core.text import GZIP_MAGIC, MAX_FILE_BYTES

PAPER_INSTANCES = ("lin318", "pcb442", "rat783", "pr1002", "pr2392")
# TSPLIB's home, and then a mirror at a commit whose files all have the checksums in known.csv.
_USUAL_ADDRESSES = (
    f"{TSPLIB_HOME}tsp",
    "https://raw.githubusercontent.com/mastqe/tsplib/775541365dc3f7f3cd6faa8d0e206036d2c45e0e",
)
_LAYOUTS = ("{}.tsp.gz", "{}.tsp", "tsp/{}.tsp.gz")
_TIMEOUT_SECONDS = 30


def download_instances(names: list[str], url: str | None) -> Iterator[str]:
    """Yield a line for each. A file reaches the cache only whole and verified.

    An address that the user gives is the only one tried.
    """
    known = known_instances()
    wanted = (
        list(known)
        if names == ["all"]
        else [name.removesuffix(".gz").removesuffix(".tsp") for name in names]
    )
    for name in wanted:
        if name not in known:
            raise InputError(f"no checksum is known for {name!r}{nearest_hint(name, known)}")
    given = url or os.environ.get("TSPLIB_URL")
    if given and not given.startswith(("http://", "https://")):
        raise InputError(f"the address must start with http:// or https://, not {given!r}")
    addresses = [given] if given else list(_USUAL_ADDRESSES)
    pooch.get_logger().setLevel(logging.WARNING)
    for name in dict.fromkeys(wanted or PAPER_INSTANCES):
        while True:
            try:
                path = _download(name, known[name].file_sha256, addresses[0])
                break
            except InputError as error:
                if len(addresses) == 1:
                    raise InputError(f"{error}; --url takes another address") from error
                del addresses[0]  # for the other names too, since each could wait for a time-out
                yield f"{error}. Trying the mirror {addresses[0]}"
        yield f"{name}: {path}"


def _download(name: str, sha256: str, address: str) -> str:
    base = address.rstrip("/") + "/"
    try:
        path: str = pooch.retrieve(
            base + name,
            known_hash=f"sha256:{sha256}",
            fname=f"{name}.tsp",
            path=download_folder(),
            downloader=_fetch_unpacked,
        )
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{name} from {base} has the wrong checksum, and was not kept") from error
    return path


def _fetch_unpacked(url: str, output: str, _pooch: object) -> None:
    """The checksums are of the unpacked files, since mirrors pack them differently."""
    base, _, name = url.rpartition("/")
    for layout in _LAYOUTS:
        address = f"{base}/{layout.format(name)}"
        try:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(address, output, None)
            break
        except requests.RequestException as error:
            if error.response is None or error.response.status_code != HTTPStatus.NOT_FOUND:
                raise InputError(f"{address}: {_cause(error)}") from error
    else:
        raise InputError(f"{base}/ has no {name}.tsp.gz or {name}.tsp")
    with open(output, "rb") as file:
        if not file.peek(2).startswith(GZIP_MAGIC):
            return
        try:
            content = gzip.GzipFile(fileobj=file).read(MAX_FILE_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{address} is corrupt or cut off, and was not kept") from error
    Path(output).write_bytes(content)


def _cause(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"the server answers {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was interrupted"
    return (
        "no answer, or a broken connection"
        if isinstance(error, requests.ConnectionError | requests.Timeout)
        else str(error)
    )
