"""This module connects to a Dask scheduler, with or without TLS."""

import contextlib
import ssl
from collections.abc import Iterator

from distributed import Client, Security

from mmas_bench.cluster.hosts import Cluster
from mmas_core import InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_WEB_SCHEMES = ("http://", "https://")
_TLS_SCHEMES = ("tls://", "wss://")
_TLS_SETTINGS = (
    "set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration, or "
    "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, …__CLIENT__CERT and …__CLIENT__KEY"
)


@contextlib.contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Yield the cluster of the scheduler at `address`, once it has a worker.

    Raise InputError if the scheduler cannot be reached, or if no worker joins it in time.
    """
    if address.startswith(_WEB_SCHEMES):
        raise InputError(
            f"{address} is a web address, perhaps the dashboard's. Give the address that the "
            "scheduler prints as it starts, such as tcp://HOST:8786 or tls://HOST:8786"
        )
    try:
        security = _checked_security(needs_tls=address.startswith(_TLS_SCHEMES))
        client = Client(address, timeout=_CONNECT_SECONDS, security=security, set_as_default=False)
    except InputError:  # It is a ValueError too, but already says what went wrong.
        raise
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(_describe_connection_error(address, error)) from error
    with contextlib.closing(client):
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"the scheduler at {address} has no workers. Start one on each host with `dask "
                f"worker {address}`"
            ) from error
        yield Cluster(client)


def _checked_security(needs_tls: bool) -> Security:
    """Return Dask's TLS configuration. Raise InputError if its files are lacking or unusable."""
    security = Security()
    files = security.get_tls_config_for_role("client")
    if needs_tls and not (files["ca_file"] and files["cert"]):
        raise InputError(f"TLS needs certificates: {_TLS_SETTINGS}")
    try:
        security.get_connection_args("client")  # This reads the files.
    except OSError as error:
        paths = ", ".join(str(files[key]) for key in ("ca_file", "cert", "key") if files[key])
        raise InputError(f"Dask's TLS files cannot be used ({paths}): {error}") from error
    return security


def _describe_connection_error(address: str, error: BaseException) -> str:
    """Return the message for a failed connection. Dask wraps a TLS error in errors of its own."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLError):
            return f"TLS with {address} failed, so check both sides' certificates: {cause}"
        cause = cause.__cause__
    hint = (
        "Check that the scheduler is running. Its address starts with tls:// if it uses TLS, and "
        "otherwise with tcp://"
    )
    return f"no Dask scheduler answers at {address}: {error}. {hint}"
