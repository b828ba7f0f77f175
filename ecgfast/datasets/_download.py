"""One file over HTTP: checked, retried, and written whole or not at all."""

import hashlib
import ssl
import time
from collections.abc import Callable
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import Request, urlopen

import ecgfast
from ecgfast._base.errors import MissingDataError
from ecgfast._base.storage import atomic_path

PAUSES = (1.0, 3.0, 9.0)  # seconds before each retry
_TIMEOUT = 60.0
_MOST_BYTES = 2**30
_PASSING_STATUSES = (408, 425, 429, 500, 502, 503, 504)

OnBytes = Callable[[int, int | None], None]  # received so far, and the size if it is known


class NotOnServerError(MissingDataError):
    """The server says that it has no such file."""


class DamagedError(Exception):
    """What arrived is not the file."""


def sha256(path: Path) -> str | None:
    if not path.is_file():
        return None
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def download(url: str, target: Path, check: Callable[[Path], None], on_bytes: OnBytes | None = None) -> None:
    """`check` raises `DamagedError` to have the file fetched again."""
    target.parent.mkdir(parents=True, exist_ok=True)
    for pause in (*PAUSES, None):
        try:
            with atomic_path(target) as temporary:
                _receive(url, temporary, on_bytes)
                check(temporary)
            return
        except HTTPError as error:
            error.close()
            if error.code not in _PASSING_STATUSES:
                kind = NotOnServerError if error.code in (403, 404, 410) else MissingDataError
                raise kind(f"{url} is not to be had (HTTP {error.code}); try another --mirror") from error
            problem = f"HTTP {error.code}"
        except (URLError, HTTPException, ConnectionError, TimeoutError, ssl.SSLError, DamagedError) as error:
            problem = str(getattr(error, "reason", error))
        if pause is not None:
            time.sleep(pause)
    raise MissingDataError(
        f"{url} failed {len(PAUSES) + 1} times ({problem}); "
        "check the connection and run the command again, which keeps what has arrived"
    )


def _receive(url: str, target: Path, on_bytes: OnBytes | None) -> None:
    request = Request(url, headers={"User-Agent": f"ecgfast/{ecgfast.__version__}"})
    with urlopen(request, timeout=_TIMEOUT) as response, open(target, "wb") as file:
        size, received = response.length, 0
        while chunk := response.read(2**16):
            received += file.write(chunk)
            if received > _MOST_BYTES:
                raise MissingDataError(f"{url} is far larger than it should be; try another --mirror")
            if on_bytes:
                on_bytes(received, size)
    if size is not None and received < size:
        raise IncompleteRead(b"", size - received)
