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
_LAYOUTS = ("{}.tsp.gz", "{}.tsp", "tsp/{}.tsp.gz")
_TIMEOUT_SECONDS = 30


def download_instances(names: list[str], url: str | None) -> Iterator[str]:
    """Yields a line for each. A file reaches the cache only whole and verified."""
    known = known_instances()
    wanted = (
        list(known)
        if names == ["all"]
        else [name.removesuffix(".gz").removesuffix(".tsp") for name in names]
    )
    for name in wanted:
        if name not in known:
            raise InputError(f"no checksum is known for {name!r}{nearest_hint(name, known)}")
    base = (url or os.environ.get("TSPLIB_URL") or f"{TSPLIB_HOME}tsp").rstrip("/") + "/"
    if not base.startswith(("http://", "https://")):
        raise InputError(f"the address must start with http:// or https://, not {base!r}")
    pooch.get_logger().setLevel(logging.WARNING)
    for name in dict.fromkeys(wanted or PAPER_INSTANCES):
        try:
            path = pooch.retrieve(
                base + name,
                known_hash=f"sha256:{known[name].file_sha256}",
                fname=f"{name}.tsp",
                path=download_folder(),
                downloader=_fetch_unpacked,
            )
        except InputError:
            raise
        except ValueError as error:
            raise InputError(
                f"{name} from {base} has the wrong checksum, and was not kept"
            ) from error
        yield f"{name}: {path}"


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
                raise InputError(
                    f"{address}: {_cause(error)}; --url takes another address"
                ) from error
    else:
        raise InputError(f"{base}/ has no {name}.tsp.gz or {name}.tsp; --url takes another address")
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
