"""This module downloads TSPLIB instances into the user's cache.

TSPLIB is the standard library of travelling salesman instances. The known instances are those in
`mmas_core/instances/known.csv`, which gives the checksum of each one's file. An address is the URL
of a server's folder of instances. The library pooch keeps the cache and tests the checksums.
"""

import gzip
import logging
import os
import zlib
from collections.abc import Collection, Iterator
from http import HTTPStatus
from pathlib import Path

import pooch
import requests

from mmas_core import InputError
from mmas_core.errors import nearest_hint
from mmas_core.instances.lookup import TSPLIB_HOME, download_folder
from mmas_core.instances.optima import known_instances
from mmas_core.text import GZIP_MAGIC, MAX_FILE_BYTES

# These are the instances of Lloyd and Amos's paper, "A Highly Parallelized and Vectorized
# Implementation of Max-Min Ant System on Intel Xeon Phi".
PAPER_INSTANCES = ("lin318", "pcb442", "rat783", "pr1002", "pr2392")
# TSPLIB's home is tried first. The second address is a mirror, at a commit whose files all have
# the checksums in known.csv.
_USUAL_ADDRESSES = (
    f"{TSPLIB_HOME}tsp",
    "https://raw.githubusercontent.com/mastqe/tsplib/775541365dc3f7f3cd6faa8d0e206036d2c45e0e",
)
# Servers keep an instance's file at one of these paths below their address.
_PATH_TEMPLATES = ("{}.tsp.gz", "{}.tsp", "tsp/{}.tsp.gz")
_TIMEOUT_SECONDS = 30


def download_instances(names: list[str], url: str | None) -> Iterator[str]:
    """Download the instances, and yield progress messages for the user.

    There is a message with each instance's path, and one whenever a mirror is tried next.

    If `names` is empty, `PAPER_INSTANCES` are downloaded. If it is `["all"]`, every known instance
    is. A file reaches the cache only if it is whole and has the right checksum.
    """
    known = {name: facts for name, facts in known_instances().items() if facts.is_symmetric}
    wanted = _wanted_names(names, known)
    addresses = _addresses_to_try(url)
    pooch.get_logger().setLevel(logging.WARNING)
    for name in wanted:
        path = None
        while path is None:
            try:
                path = _download(name, known[name].file_sha256, addresses[0])
            except InputError as error:
                if len(addresses) == 1:
                    raise InputError(
                        f"{error}. To download from another address, give --url"
                    ) from error
                # Any failure drops the address for all remaining instances, even a missing file or
                # a wrong checksum. If a dead server were kept, every instance would wait for it to
                # time out.
                del addresses[0]
                yield f"{error}. Trying the mirror {addresses[0]}"
        yield f"{name}: {path}"


def _wanted_names(names: list[str], known: Collection[str]) -> list[str]:
    """Return the distinct instances that the user's names select, or raise InputError."""
    if not names:
        return list(PAPER_INSTANCES)
    if names == ["all"]:
        return list(known)
    wanted = [name.removesuffix(".gz").removesuffix(".tsp") for name in names]
    for name in wanted:
        if name not in known:
            raise InputError(
                f"{name!r} is not one of the TSPLIB instances that mmas-bench can "
                f"download{nearest_hint(name, known)}"
            )
    return list(dict.fromkeys(wanted))


def _addresses_to_try(url: str | None) -> list[str]:
    """Return the address that the user gives, as the only one, or else the usual addresses."""
    given = url or os.environ.get("TSPLIB_URL")
    if not given:
        return list(_USUAL_ADDRESSES)
    if not given.startswith(("http://", "https://")):
        raise InputError(f"the address must start with http:// or https://, not {given!r}")
    return [given]


def _download(name: str, sha256: str, address: str) -> str:
    """Download an instance unless the cache already has it, and return the path of its file."""
    base = address.rstrip("/") + "/"
    # The URL `base + name` is never fetched. pooch hands it on to `_fetch_unpacked`, which splits
    # it into the address and the name again, and then tries the real URLs.
    try:
        path: str = pooch.retrieve(
            base + name,
            known_hash=f"sha256:{sha256}",
            fname=f"{name}.tsp",
            path=download_folder(),
            downloader=_fetch_unpacked,
        )
    except InputError:  # It is a ValueError too, but already says what went wrong.
        raise
    except ValueError as error:
        raise InputError(f"{name} from {base} has the wrong checksum, and was not kept") from error
    return path


def _fetch_unpacked(url: str, output: str, _pooch: object) -> None:
    """Write an instance's unpacked file to the path `output`. pooch calls this as its downloader.

    `url` is not fetched. It only carries two arguments through pooch, as "ADDRESS/NAME".

    The file is unpacked before pooch tests its checksum. The checksums are those of the unpacked
    files, because mirrors pack them differently.
    """
    base, _, name = url.rpartition("/")
    file_url = _fetch_from_any_path(base, name, output)
    with open(output, "rb") as file:
        if not file.peek(len(GZIP_MAGIC)).startswith(GZIP_MAGIC):
            return
        try:
            # The limit keeps a small archive from unpacking to fill the memory. A file that is cut
            # off at the limit then fails its checksum.
            content = gzip.GzipFile(fileobj=file).read(MAX_FILE_BYTES)
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"{file_url} is corrupt or cut off, and was not kept") from error
    Path(output).write_bytes(content)


def _fetch_from_any_path(base: str, name: str, output: str) -> str:
    """Write the first of the instance's files that the server has to `output`. Return its URL."""
    for template in _PATH_TEMPLATES:
        file_url = f"{base}/{template.format(name)}"
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
        try:
            downloader(file_url, output, None)
        except requests.RequestException as error:
            if error.response is not None and error.response.status_code == HTTPStatus.NOT_FOUND:
                continue
            raise InputError(f"{file_url}: {_describe_request_error(error)}") from error
        return file_url
    raise InputError(f"{base}/ has no {name}.tsp.gz or {name}.tsp")


def _describe_request_error(error: requests.RequestException) -> str:
    if error.response is not None:
        return f"the server answers {error.response.status_code} {error.response.reason}"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the download was interrupted"
    if isinstance(error, requests.ConnectionError | requests.Timeout):
        return "no answer, or a broken connection"
    return str(error)
