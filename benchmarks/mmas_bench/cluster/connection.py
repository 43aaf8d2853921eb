"""Reaching a Dask scheduler, with or without TLS."""

import contextlib
import ssl
from collections.abc import Iterator

from distributed import Client, Security

from mmas_bench.cluster.hosts import Cluster
from mmas_core import InputError

_CONNECT_SECONDS = 10
_FIRST_WORKER_SECONDS = 60
_TLS_SETTINGS = (
    "set distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration, or "
    "DASK_DISTRIBUTED__COMM__TLS__CA_FILE, …__CLIENT__CERT and …__CLIENT__KEY"
)


@contextlib.contextmanager
def connect(address: str) -> Iterator[Cluster]:
    scheme = address.partition("://")[0] if "://" in address else None
    if scheme in ("http", "https"):
        raise InputError(
            f"{address} is a web address, perhaps the dashboard's. Give the one that the scheduler "
            "prints as it starts, such as tcp://HOST:8786 or tls://HOST:8786"
        )
    try:
        security = _security(is_needed=scheme in ("tls", "wss"))
        client = Client(address, timeout=_CONNECT_SECONDS, security=security, set_as_default=False)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(_why_not(address, error)) from error
    with contextlib.closing(client):
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(f"the scheduler at {address} has no workers") from error
        yield Cluster(client)


def _security(is_needed: bool) -> Security:
    security = Security()
    files = security.get_tls_config_for_role("client")
    if is_needed and not (files["ca_file"] and files["cert"]):
        raise InputError(f"TLS needs certificates: {_TLS_SETTINGS}")
    try:
        security.get_connection_args("client")
    except OSError as error:
        named = ", ".join(str(files[key]) for key in ("ca_file", "cert", "key") if files[key])
        raise InputError(f"Dask's TLS files cannot be used ({named}): {error}") from error
    return security


def _why_not(address: str, error: BaseException) -> str:
    cause = error
    while cause.__cause__ and not isinstance(cause, ssl.SSLError):
        cause = cause.__cause__
    if isinstance(cause, ssl.SSLError):
        return f"TLS with {address} failed, so check both sides' certificates: {cause}"
    hint = "The address starts with tls:// if it uses TLS, and else with tcp://"
    return f"no Dask scheduler answers at {address}: {error}. {hint}"
