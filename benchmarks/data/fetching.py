"""Fetches the public files, or copies them from a folder, and keeps only those that are right."""

import hashlib
import shutil
from http.client import HTTPException
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import urlopen

GITHUB = "https://github.com"
_TIMEOUT_SECONDS = 30


def address(file, host=GITHUB):
    return f"{host}/{file.source.repository}/raw/{file.source.commit}/{quote(file.path)}"


def is_right(path, file):
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest() == file.sha256


def gather(files, target, folder=None, host=GITHUB):
    """Bring the files that `target` lacks, and yield each with its fault, or with None.

    They come from `folder` if one is given. A host that cannot be reached raises ConnectionError.
    """
    for file in files:
        path = target / file.name
        if is_right(path, file):
            yield file, None
        else:
            origin = (folder / file.name).resolve().as_uri() if folder else address(file, host)
            yield file, _fetch(origin, path, file)


def _fetch(origin, path, file):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    try:
        with urlopen(origin, timeout=_TIMEOUT_SECONDS) as answer, partial.open("wb") as stream:
            shutil.copyfileobj(answer, stream)
        if not is_right(partial, file):
            return f"{origin} has another checksum"
        partial.replace(path)
        return None
    except HTTPError as error:
        error.close()
        return f"{origin}: {error}"
    except URLError as error:
        if origin.startswith("file:"):
            return str(error.reason)
        # The other files would each wait for the same host in vain.
        raise ConnectionError(f"Cannot reach {origin}: {error.reason}") from error
    except (OSError, HTTPException) as error:
        return f"{origin}: {error}"
    finally:
        partial.unlink(missing_ok=True)


def credits_of(files):
    """The text that keeps the origin, licence and credit beside the files."""
    names = {}
    for file in files:
        names.setdefault(file.source, []).append(file.name)
    return "\n".join(
        f"{source.credit}\nLicence: {source.licence}\n"
        f"From {GITHUB}/{source.repository} at {source.commit}\n"
        + "".join(f"    {name}\n" for name in own)
        for source, own in names.items()
    )
