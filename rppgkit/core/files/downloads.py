"""Files of other projects: where they come from, how they are checked, and where they are kept."""

import hashlib
import io
import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from rppgkit.core.errors import DownloadError
from rppgkit.core.files.writing import check_writable, write_files

HOME_VARIABLE, MIRROR_VARIABLE = "RPPGKIT_HOME", "RPPGKIT_MIRROR"
_HOST = "https://raw.githubusercontent.com"
_PATIENCE_S = 60


@dataclass(frozen=True)
class RemoteFile:
    """A file of a git repository at one commit. `blob` is git's id of its content."""

    repository: str
    commit: str
    path: str
    blob: str
    sha256: str = ""

    @property
    def url(self) -> str:
        host = os.environ.get(MIRROR_VARIABLE, "").strip().rstrip("/") or _HOST
        if not re.match(r"https?://[^/]", host, re.IGNORECASE):
            raise DownloadError(
                f"{MIRROR_VARIABLE} is '{_without_password(host)}'. Give an address that begins "
                "with http:// or https://, or unset it."
            )
        return f"{host}/{self.repository}/{self.commit}/{quote(self.path)}"

    def matches(self, content: bytes) -> bool:
        if self.sha256:
            return hashlib.sha256(content).hexdigest() == self.sha256
        return git_blob_id(content) == self.blob

    def is_at(self, path: Path) -> bool:
        try:
            return self.matches(path.read_bytes())
        except OSError:
            return False


def git_blob_id(content: bytes) -> str:
    return hashlib.sha1(b"blob %d\0%b" % (len(content), content), usedforsecurity=False).hexdigest()


def user_cache() -> Path:
    if home := os.environ.get(HOME_VARIABLE):
        return Path(home).expanduser().absolute()
    import pooch

    return pooch.os_cache("rppgkit")


def download(file: RemoteFile, path: Path) -> None:
    """`path` gets the right content, or stays as it was."""
    import pooch

    url, received = file.url, io.BytesIO()
    check_writable(path.parent)
    downloader = pooch.HTTPDownloader(sys.stderr.isatty(), 1 << 16, timeout=_PATIENCE_S)
    try:
        downloader(url, received, None)
    except (OSError, ValueError) as error:  # all that requests raises is one of these
        raise DownloadError(f"{_without_password(url)}: {_explain(error)}") from error
    if not file.matches(content := received.getvalue()):
        raise DownloadError(
            f"{_without_password(url)}: the {len(content)} bytes that came have the wrong "
            f"{'SHA-256' if file.sha256 else 'git blob id'}, so they are not kept. The download "
            "was cut off, or is a different file. Try again, and check any proxy and "
            f"{MIRROR_VARIABLE}."
        )
    write_files({path: content})


def _explain(error: Exception) -> str:
    from requests import exceptions

    elsewhere = f"set {MIRROR_VARIABLE} to a server that has the file."
    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        status = error.response.status_code
        if status in (404, 410):
            return f"the server has no such file (HTTP {status}). You can {elsewhere}"
        return f"the server refuses (HTTP {status}). Try again later, or {elsewhere}"
    if isinstance(error, exceptions.ChunkedEncodingError | exceptions.ContentDecodingError):
        return "the download was cut off, and nothing of it is kept. Try again."
    return (
        f"the server cannot be reached ({type(error).__name__}). Check the connection, or "
        f"{elsewhere}"
    )


def _without_password(url: str) -> str:
    return re.sub(r"[^/]*@", "", url, count=1)
