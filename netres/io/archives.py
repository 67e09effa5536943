"""Unpacking a zip file into a scratch folder."""

import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath

from netres.core import limits
from netres.core.errors import InputError

_CHUNK_BYTES = 2**20
_REMEDY = "Cut the data down to the study area."


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A folder with the archive's files, which lasts for the block. Links are written as plain files."""
    with tempfile.TemporaryDirectory(prefix="netres-") as scratch:
        try:
            with zipfile.ZipFile(path) as archive:
                folder = Path(scratch, _folder_name(archive))
                _unpack(archive, folder, path)
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
            raise InputError(
                f"{path}: the archive cannot be unpacked ({error}). Unzip it yourself, and name the file in "
                "it."
            ) from None
        yield Path(scratch)


def _folder_name(archive: zipfile.ZipFile) -> str:
    """A geodatabase is known by its folder's name, which is lost if only its contents were zipped."""
    is_database = any(name.endswith(".gdbtable") and "/" not in name for name in archive.namelist())
    return "data.gdb" if is_database else "data"


def _unpack(archive: zipfile.ZipFile, folder: Path, path: Path) -> None:
    limits.enforce(len(archive.infolist()), limits.ARCHIVE_FILES, f"{path}: number of files", _REMEDY)
    written = 0
    for member in archive.infolist():
        name = PureWindowsPath(member.filename)  # which takes either kind of slash
        if name.anchor or any(not part.strip(". ") or ":" in part for part in name.parts):
            raise InputError(
                f"{path}: its file '{member.filename:.80}' would lie outside the folder that it is unpacked "
                "in. Zip the data again from its own folder."
            )
        if member.filename.endswith(("/", "\\")) or "__MACOSX" in name.parts or name.name.startswith("._"):
            continue
        target = folder.joinpath(*name.parts)
        target.parent.mkdir(parents=True, exist_ok=True)
        with archive.open(member) as source, target.open("wb") as sink:
            while chunk := source.read(_CHUNK_BYTES):
                written += len(chunk)  # the sizes that an archive states need not be true
                limits.enforce(written, limits.FILE_BYTES, f"{path}: unpacked size in bytes", _REMEDY)
                sink.write(chunk)
