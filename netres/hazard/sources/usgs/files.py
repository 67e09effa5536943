"""The files of a model, in a folder or still in its zip, and the notations that they share."""

import json
import posixpath
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from netres.core import limits, notes
from netres.core.arrays import Matrix, Vector
from netres.core.errors import InputError
from netres.hazard.sources.checks import check_lon_lat
from netres.io.text import child, expecting, parse_xml, read_bytes


class ModelFiles:
    """Each is known by its path from the top, with forward slashes."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            names = [file.relative_to(path).as_posix() for file in path.rglob("*") if file.is_file()]
        else:
            with self._archive() as archive:
                members = archive.infolist()
            limits.enforce(
                len(members), limits.ARCHIVE_FILES, f"{path}: number of files", "Zip the model alone."
            )
            size = sum(member.file_size for member in members)  # zipfile reads no more than this
            limits.enforce(size, limits.FILE_BYTES, f"{path}: unpacked size in bytes", "Unzip it yourself.")
            names = [member.filename for member in members if not member.is_dir()]
        self.names = sorted(name for name in names if not re.search(r"(^|/)(\.|__MACOSX)", name))

    def _archive(self) -> zipfile.ZipFile:
        try:
            return zipfile.ZipFile(self.path)
        except (zipfile.BadZipFile, OSError) as error:
            raise InputError(
                f"{self.path}: the archive cannot be opened ({error}). Download it again."
            ) from None

    def where(self, name: str) -> str:
        return f"{self.path}, {name}"

    def text(self, name: str) -> str:
        if name not in self.names:
            raise InputError(f"{self.where(name)}: there is no such file. Download the model again.")
        if self.path.is_dir():
            with notes.not_inputs():  # the folder as a whole is recorded
                return read_bytes(self.path / name).decode("utf-8-sig", "replace")
        try:
            with self._archive() as archive:
                return archive.read(name).decode("utf-8-sig", "replace")
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
            raise InputError(
                f"{self.where(name)}: it cannot be unpacked ({error}). Download it again."
            ) from None

    def xml(self, name: str) -> Element:
        return parse_xml(self.text(name), self.where(name))

    def upward(self, name: str, file: str) -> list[str]:
        """Those called `file` in the folder of `name` and in the folders above, nearest last."""
        parts = name.split("/")[:-1]
        found = ("/".join([*parts[:depth], file]) for depth in range(len(parts) + 1))
        return [each for each in found if each in self.names]

    def config(self, name: str) -> dict[str, Any]:
        """The options that apply to a file. A folder's own come before those of the folders above."""
        options: dict[str, Any] = {}
        for file in self.upward(name, "config.json"):
            with expecting(self.where(file), "the JSON options of a USGS model"):
                given = json.loads(self.text(file))
                options |= given.get("model", {}) | given.get("hazard", {})
        return options


def beside(name: str, *parts: str) -> str:
    return posixpath.join(posixpath.dirname(name), *parts)


def numbers(text: str) -> Vector:
    """From a list such as "[1.0, 2.0]"."""
    return np.array(text.strip("[] ").replace(",", " ").split(), dtype=float)


def points(element: Element, tag: str, where: str) -> Matrix:
    """The lon, lat and depth of each point of a trace or border."""
    return check_lon_lat(numbers(child(element, tag).text or "").reshape(-1, 3), where)
