"""One file over HTTP: resumed, retried, checked, and put in place whole or not at all."""

import hashlib
import re
import ssl
import time
from collections.abc import Callable
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException, HTTPResponse, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import ecgfast
from ecgfast._base.errors import MissingDataError

PAUSES = (1.0, 3.0, 9.0)  # seconds before each retry
_TIMEOUT = 60.0
_MOST_BYTES = 2**30
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)

OnBytes = Callable[[int, int | None], None]  # received so far, and the size if it is known


class NotOnServerError(MissingDataError):
    """The server says that it has no such file."""


class DamagedError(Exception):
    """What arrived is not the file."""


@dataclass(frozen=True)
class _Part:
    """The bytes so far, and the server's name for that version of the file."""

    path: Path
    version: Path

    @property
    def size(self) -> int:
        return self.path.stat().st_size if self.path.is_file() else 0

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
        self.version.unlink(missing_ok=True)


def sha256(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(url: str, target: Path, check: Callable[[Path], None], on_bytes: OnBytes | None = None) -> None:
    """`check` raises `DamagedError` to have the file fetched again. What arrives outlives a failure."""
    part = _Part(target.with_name(f".part.{target.name}"), target.with_name(f".version.{target.name}"))
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in (*PAUSES, None):
        try:
            _receive(url, part, on_bytes)
            check(part.path)
            part.path.replace(target)
            part.discard()
            return
        except DamagedError as error:
            part.discard()
            problem = str(error)
        except HTTPError as error:
            error.close()
            if error.code not in _PASSING_STATUSES:
                kind = NotOnServerError if error.code in (403, 404, 410) else MissingDataError
                raise kind(f"{url} is not to be had (HTTP {error.code}); try another --mirror") from error
            problem = f"HTTP {error.code}"
        except (URLError, HTTPException, ConnectionError, TimeoutError, ssl.SSLError) as error:
            problem = str(getattr(error, "reason", error))
        if pause is not None:
            time.sleep(pause)
    raise MissingDataError(
        f"{url} failed {len(PAUSES) + 1} times ({problem}); "
        "check the connection and run the command again, which keeps what has arrived"
    )


def _receive(url: str, part: _Part, on_bytes: OnBytes | None) -> None:
    try:
        response = urlopen(Request(url, headers=_headers(part)), timeout=_TIMEOUT)
    except HTTPError as error:
        if error.code != HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
            raise
        error.close()
        if error.headers.get("Content-Range") == f"bytes */{part.size}":  # all of it is here already
            return
        raise DamagedError("the part that had arrived does not fit it") from error
    with response:
        received, size = _extent(response, part)
        with open(part.path, "ab" if received else "wb") as file:
            while chunk := response.read1(2**16):
                received += file.write(chunk)
                if received > _MOST_BYTES:
                    part.discard()
                    raise MissingDataError(f"{url} is far larger than it should be; try another --mirror")
                if on_bytes:
                    on_bytes(received, size)
    if size is not None and received < size:
        raise IncompleteRead(b"", size - received)


def _headers(part: _Part) -> dict[str, str]:
    headers = {"User-Agent": f"ecgfast/{ecgfast.__version__}"}
    if part.size:
        headers["Range"] = f"bytes={part.size}-"
        if part.version.is_file() and (version := part.version.read_text("latin-1")):
            headers["If-Range"] = version  # a file that has changed since comes whole
    return headers


def _extent(response: HTTPResponse, part: _Part) -> tuple[int, int | None]:
    """Where in the file the response begins, and the file's size if it is known."""
    if response.status != HTTPStatus.PARTIAL_CONTENT:
        tag = response.headers.get("ETag", "")
        version = (
            tag if tag.startswith('"') else response.headers.get("Last-Modified", "")
        )  # no weak tag will do
        part.discard()
        part.version.write_text(version if version.isprintable() else "", "latin-1")
        return 0, response.length
    span = re.fullmatch(r"bytes (\d+)-\d+/(\d+|\*)", response.headers.get("Content-Range", ""))
    if span is None or int(span[1]) != part.size:
        raise DamagedError("the server sent another part of it than was asked for")
    return part.size, None if span[2] == "*" else int(span[2])
