"""The one reader for every table. Cells stay text until a column is asked for as a type."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from netres.core import notes
from netres.core.arrays import Index, Mask, Vector
from netres.core.errors import InputError, listing, suggest
from netres.io import cells, dates, geodata, units
from netres.io.table_files import column_key, read_rows

Vocabulary = Mapping[str, Sequence[str]]  # each field's other accepted names, in order of preference
LON_LAT: Vocabulary = {"lon": ["lon", "longitude", "long", "lng"], "lat": ["lat", "latitude"]}

_LABEL = re.compile(r"(^|[\W_])(id|no|nr|name|code|ref|version|pipe|node|zone|group|from|to|start|end)$|id$")


@dataclass(frozen=True)
class Table:
    """Rows of text. Columns are asked for by field name, or by their own name, in any letter case."""

    name: str
    frame: pd.DataFrame  # indexed by line number
    vocabulary: Vocabulary = field(default_factory=dict)
    delimiter: str | None = None  # None where numbers were stored as numbers
    row_word: str = "line"

    def __len__(self) -> int:
        return len(self.frame)

    def column(self, wanted: str) -> str | None:
        """The header that stands for this field, if there is one."""
        for name in self.vocabulary.get(wanted, [wanted]):
            found = [header for header in self.frame.columns if column_key(header) == column_key(name)]
            if len(found) > 1 and found.count(name) != 1:
                raise InputError(f"{self.name}: {len(found)} columns are named '{name}'. Rename all but one.")
            if found:
                return name if name in found else found[0]
        return None

    def candidates(self, wanted: str) -> list[str]:
        """Every header that could stand for this field, the most likely first."""
        keys = [column_key(header) for header in self.frame.columns]
        names = dict.fromkeys(map(column_key, self.vocabulary.get(wanted, [wanted])))
        return [h for name in names for h, key in zip(self.frame.columns, keys, strict=True) if key == name]

    def using(self, **headers: str | None) -> "Table":
        """The table with these headers for these fields. None leaves a field with no column."""
        chosen = {wanted: [] if header is None else [header] for wanted, header in headers.items()}
        return replace(self, vocabulary={**self.vocabulary, **chosen})

    def written(self, header: str) -> pd.Series:
        """The column with exactly this header, whatever the vocabulary, with placeholders made empty."""
        column = self.frame.iloc[:, list(self.frame.columns).index(header)]
        return column.mask(column.isin([c for c in pd.unique(column) if c.lower() in cells.PLACEHOLDERS]), "")

    def has(self, wanted: str) -> bool:
        return self.column(wanted) is not None

    def header(self, wanted: str) -> str:
        """As `column`, but a missing column is an error."""
        found = self.column(wanted)
        if found is None:
            names = " or ".join(f"'{name}'" for name in (self.vocabulary.get(wanted) or [wanted])[:3])
            raise InputError(
                f"{self.name}: there is no column {names}. "
                f"Its columns are {listing(self.frame.columns, 30)}. Add or rename one."
            )
        return found

    def require_rows(self) -> None:
        if not len(self):
            raise InputError(f"{self.name}: the table has no rows. Check that it is the right file.")

    def rows(self, keep: Mask) -> "Table":
        return replace(self, frame=self.frame[keep])

    def refuse(self, bad: Mask, wanted: str | None, cause: str, remedy: str) -> None:
        """Raise an error that names the rows, if there are any, with their values in the `wanted` column."""
        if not np.any(bad):
            return
        places = [str(line) for line in self.frame.index[bad]]
        column = ""
        if wanted and self.has(wanted):
            column = f", column '{self.header(wanted)}'"
            places = [f"{line} ('{cell}')" for line, cell in zip(places, self.raw(wanted)[bad], strict=True)]
        word = f"{self.row_word}s" if len(places) > 1 else self.row_word
        raise InputError(f"{self.name}{column}, {word} {listing(places)}: {cause}. {remedy}")

    def raw(self, wanted: str) -> Vector:
        return self.frame[self.header(wanted)].to_numpy(dtype=object)

    def text(self, wanted: str) -> Vector:
        """Text, with placeholders such as #NULL# made empty."""
        return np.array(
            ["" if cell.lower() in cells.PLACEHOLDERS else cell for cell in self.raw(wanted)], object
        )

    def ids(self, wanted: str, unique: bool = True) -> Vector:
        """Ids exactly as written: 'NA' is an id, and '007' is not '7'."""
        ids = self.raw(wanted)
        self.refuse(ids == "", wanted, "the id is blank", "Fill it in, or delete the row.")
        if unique:
            self.refuse(
                pd.Index(ids).duplicated(keep=False), wanted, "duplicate ids", "Give each row its own id."
            )
        return ids

    def locate(
        self, wanted: str, known: pd.Index, kind: str, unique: bool = True, owner: str = "the network"
    ) -> Index:
        """The position in `known` of each row's id."""
        found = cells.locate(self.ids(wanted, unique=False), known)
        remedy = f"Correct or delete the rows. Its ids look like {listing(known[:3])}; leading zeros count."
        self.refuse(found < 0, wanted, f"{owner} has no such {kind}", remedy)
        if unique:
            self.refuse(
                pd.Index(found).duplicated(keep=False), wanted, "duplicate ids", "Keep one row for each."
            )
        return found

    def numbers(
        self, wanted: str, blanks: bool = False, least: float = -np.inf, positive: bool = False
    ) -> Vector:
        """Finite numbers. A blank is NaN if `blanks` allows it, and an error otherwise."""
        codes, distinct = pd.factorize(self.text(wanted))
        bare = [cells.bare_number(cell) for cell in distinct]
        mark = self._decimal_mark(wanted, bare, codes)
        values = np.array([cells.number(cell, mark) for cell in bare], dtype=float)[codes]
        blank = (distinct == "")[codes]
        self.refuse(
            ~np.isfinite(values) & ~blank, wanted, "not a number", "Write plain numbers, with no units."
        )
        self.refuse(blank & (not blanks), wanted, "a number is missing", "Fill it in, or delete the row.")
        too_low = "negative" if least == 0 else f"below {least:g}"
        self.refuse(values < least, wanted, too_low, "Correct it.")
        self.refuse((values <= 0) & positive, wanted, "zero or negative", "Correct it, or delete the row.")
        return values

    def _decimal_mark(self, wanted: str, bare: list[str], codes: Index) -> str:
        """The decimal mark that the column proves, or else the one that the rest of the table proves.

        `bare` holds the column's distinct cells, and `codes` each row's position among them.
        """
        mark = cells.decimal_mark(bare)
        if mark == "both":
            commas = np.array([cells.decimal_mark([cell]) == "," for cell in bare])[codes]
            self.refuse(commas, wanted, "the column mixes decimal commas and points", "Use one of them.")
        unsure = np.array([cells.is_ambiguous(cell) for cell in bare], dtype=bool)[codes]
        if mark or not unsure.any():
            return mark or "."
        has_commas = any("," in cell for cell in bare)
        if not has_commas and any(isinstance(cell, cells.Stored) for cell in self.raw(wanted)):
            return "."
        mark = self._number_style()
        if mark in (".", ","):
            return mark
        if self.delimiter == ";" or has_commas or mark == "both":
            cause = "the mark could be a decimal mark or a thousands separator"
            self.refuse(unsure, wanted, cause, "Remove thousands separators, or show one more decimal place.")
        return "."

    def _number_style(self) -> str | None:
        """The decimal mark that the table's columns of numbers prove. An id such as '1.2' proves nothing."""
        written: list[str] = []
        for header, column in self.frame.items():
            filled = [cell for cell in pd.unique(column) if cell.lower() not in cells.PLACEHOLDERS]
            bare = [cells.bare_number(cell) for cell in filled if not isinstance(cell, cells.Stored)]
            if not _LABEL.search(str(header).lower()) and all(map(cells.is_number, bare)):
                written += bare
        return cells.decimal_mark(written)

    def measures(
        self, wanted: str, table: dict[str, float], stated: str | None, blanks: bool = False
    ) -> tuple[Vector, float | None]:
        """Numbers as written, and their `unit_factor`."""
        return self.numbers(wanted, blanks), self.unit_factor(wanted, table, stated)

    def unit_factor(self, wanted: str, table: dict[str, float], stated: str | None) -> float | None:
        """The factor in `table` of the `stated` unit, or else of the header's, as in 'length_ft'."""
        if stated is not None:
            return units.factor(stated, table, f"units.{wanted}")
        words = re.findall(r"[^\W_]+", self.header(wanted).lower())
        endings = {"".join(words[-count:]) for count in (1, 2) if len(words) > count}
        endings.add("".join(words).removeprefix(wanted))
        return next((factor for unit, factor in table.items() if column_key(unit) in endings), None)

    def years(self, wanted: str) -> Vector:
        """Years, from numbers or dates. NaN for blanks, and for what databases put in their place."""
        codes, distinct = pd.factorize(self.text(wanted))
        found, counted_as = dates.years(list(distinct))
        values = found[codes]
        blank = values == dates.NO_YEAR
        wrong = ~blank & ~((values >= dates.EARLIEST_YEAR) & (values <= dates.LATEST_YEAR))
        self.refuse(wrong, wanted, "not a year", "Write the year, or a date, with four digits for the year.")
        if counted_as:
            notes.assume(f"{self.name}: long numbers under '{self.header(wanted)}' are read as {counted_as}.")
        return np.where(blank, np.nan, values)

    def flags(self, wanted: str) -> Mask:
        words = [cell.lower() for cell in self.raw(wanted)]
        wrong = np.array([word not in cells.TRUE and word not in cells.FALSE for word in words], dtype=bool)
        self.refuse(wrong, wanted, "neither true nor false", "Write true or false.")
        return np.array([word in cells.TRUE for word in words], dtype=bool)

    def lon_lat(self) -> tuple[Vector, Vector]:
        lon, lat = self.numbers("lon"), self.numbers("lat")
        self.refuse(
            np.abs(lat) > 90, "lat", "not a latitude", "Give degrees, and check for swapped lon and lat."
        )
        self.refuse(np.abs(lon) > 180, "lon", "not a longitude", "Give degrees from -180 to 180.")
        return lon, lat

    def positions(self, crs: str | None, key: str) -> tuple[Vector, Vector]:
        """Longitude and latitude, from columns of those names or else from `x` and `y` in `crs`.

        `key` is the setting that gives `crs`, for messages.
        """
        if self.has("lon") or not self.has("x"):
            return self.lon_lat()
        if crs is None:
            raise InputError(
                f'{self.name}: the CRS of `x` and `y` is not known. State it with {key} = "EPSG:…".'
            )
        lon, lat = geodata.transform(
            self.numbers("x"), self.numbers("y"), geodata.parse_crs(crs, key), geodata.WGS84
        )
        self.refuse(
            ~(np.abs(lat) <= 90), "x", f"not a position in {crs}", "Check the CRS, and for swapped x and y."
        )
        return lon, lat


def with_units(names: Sequence[str], table: dict[str, float]) -> list[str]:
    """Each name followed by each unit, then the bare names."""
    return [f"{name}_{unit}" for name in names for unit in table] + list(names)


def read_table(source: Path | pd.DataFrame, vocabulary: Vocabulary, name: str = "the table") -> Table:
    """Read CSV, TSV, xlsx or a DataFrame. `vocabulary` gives the names that each field may have."""
    if isinstance(source, pd.DataFrame):
        if source.index.name and source.index.name not in source:
            source = source.reset_index()
        return from_frame(source, vocabulary, name, "row")
    return _from_file(source, vocabulary)


def _from_file(path: Path, vocabulary: Vocabulary) -> Table:
    expected = {column_key(alias) for aliases in vocabulary.values() for alias in aliases}
    rows, delimiter = read_rows(path, expected)
    _, header = rows[0]
    body = [(line, row) for line, row in rows[1:] if row != header]  # a header repeated on each page
    for line, row in body:
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells under {len(header)} headers. "
                f"Put quotes around values that hold '{delimiter or ','}', or name the extra column."
            )
    width = len(header)
    frame = pd.DataFrame(
        [row[:width] + [""] * (width - len(row)) for _, row in body],
        index=[line for line, _ in body],
        columns=header,
        dtype=object,
    )
    return Table(str(path), frame, vocabulary, delimiter, "line" if delimiter else "row")


def from_frame(frame: pd.DataFrame, vocabulary: Vocabulary, name: str, row_word: str) -> Table:
    """A DataFrame as a table of text. Messages count its rows from 1, and call each a `row_word`."""
    text = [[cells.tidy(value) for value in frame.iloc[:, place].tolist()] for place in range(frame.shape[1])]
    table = pd.DataFrame(dict(enumerate(text)), index=np.arange(1, len(frame) + 1), dtype=object)
    return Table(
        name, table.set_axis([str(column) for column in frame.columns], axis=1), vocabulary, None, row_word
    )


def rename(vocabulary: Vocabulary, columns: Mapping[str, str], where: str) -> Vocabulary:
    """The vocabulary with the user's own column names in place of the usual ones. "" stands for no column."""
    for wanted in columns:
        if wanted not in vocabulary:
            raise InputError(f"{where}: '{wanted}' is not a field. {suggest(wanted, vocabulary)}")
    return {**vocabulary, **{wanted: [name] if name else [] for wanted, name in columns.items()}}
