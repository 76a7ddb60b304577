"""One POST to one receiver. Its URL is a secret, so no failure repeats it or what the receiver answered."""

import json
import ssl
from base64 import b64encode
from dataclasses import dataclass
from http.client import HTTPException
from typing import Any
from urllib.error import URLError
from urllib.parse import unquote_to_bytes, urlsplit
from urllib.request import HTTPHandler, HTTPSHandler, OpenerDirector, ProxyHandler, Request, UnknownHandler

from logquake.config.paging import Receiver
from logquake.errors import BadInput
from logquake_detectors.settings import HOUR, SECOND

_PAGERDUTY = "https://events.pagerduty.com/v2/enqueue"
_ALERTS = "/api/v2/alerts"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")


@dataclass(frozen=True)
class Failure:
    cause: str
    refused: bool = False
    """The receiver works, and objects to this one message."""
    retry_after: int = 0


class Endpoint:
    def __init__(self, receiver: Receiver) -> None:
        self._timeout = receiver.timeout / SECOND
        url = urlsplit(receiver.url.get_secret_value() if receiver.url else _PAGERDUTY)
        self._headers = {"Content-Type": "application/json", "User-Agent": "logquake"}
        if url.username is not None:
            credentials = b64encode(unquote_to_bytes(f"{url.username}:{url.password or ''}")).decode()
            self._headers["Authorization"] = f"Basic {credentials}"
        self._headers |= {name: value.get_secret_value() for name, value in receiver.headers.items()}
        if receiver.type == "alertmanager":
            url = url._replace(path=url.path.rstrip("/").removesuffix(_ALERTS) + _ALERTS)
        self._url = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
        # Built by hand to leave out the redirect handler, which would carry the headers to another host.
        self._opener = OpenerDirector()
        self._opener.add_handler(HTTPHandler())
        self._opener.add_handler(HTTPSHandler(context=_trust(receiver) if url.scheme == "https" else None))
        if url.hostname not in _LOOPBACK:
            self._opener.add_handler(ProxyHandler())
            self._opener.add_handler(UnknownHandler())  # a proxy that is not HTTP is then a failure like any other

    def post(self, payload: Any) -> Failure | None:
        request = Request(self._url, json.dumps(payload).encode(), self._headers)
        try:
            with self._opener.open(request, timeout=self._timeout) as response:
                return _verdict(response.status, response.headers.get("Retry-After", ""))
        except (OSError, HTTPException, ValueError) as error:
            return Failure(_cause(error.reason if isinstance(error, URLError) else error))


def _trust(receiver: Receiver) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=receiver.ca_certs)
    except OSError as error:
        raise BadInput(
            f"cannot use {receiver.ca_certs} as ca_certs of receiver {receiver.label!r}: {error.strerror}; "
            "give the path of a readable PEM file"
        ) from None


def _verdict(status: int, retry_after: str) -> Failure | None:
    if 200 <= status < 300:
        return None
    if 300 <= status < 400:
        return Failure(f"HTTP {status}, a redirect, which is not followed; set url to the final address")
    if status in (400, 413, 422):
        return Failure(f"HTTP {status}; check the receiver's type and key", refused=True)
    if status in (401, 403, 404, 405, 410):
        return Failure(f"HTTP {status}; check the receiver's url and credentials")
    wait = int(retry_after[:9]) * SECOND if retry_after.isdecimal() else 0
    return Failure(f"HTTP {status}", retry_after=min(wait, HOUR))


def _cause(error: object) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); for a private CA, set ca_certs"
    if isinstance(error, TimeoutError):
        return "no answer in time"
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    return f"no valid HTTP answer ({type(error).__name__})"
