"""The layout that TSPLIB instances and tours share: keywords, then sections of numbers."""

import re
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mmas_core.errors import InputError
from mmas_core.instances.instance import MAX_CITIES

_KEYWORD = re.compile(r"([A-Za-z_]+)\s*:?\s*(.*)")
_KEYS_READ = ("TYPE", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
_KEYS_PASSED_OVER = ("NAME", "COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
_END_OF_FILE_MARK = "\x1a"  # left by DOS editors


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Document:
    path: Path
    header: dict[str, Line] = field(default_factory=dict)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    preamble: list[Line] = field(default_factory=list)  # unknown lines before the first section
    layout: str = ""  # how it was read, in words
    doubts: dict[str, str] = field(default_factory=dict)

    def error(self, cause: str, line: Line | None = None) -> InputError:
        where = f"{self.path}, line {line.number}" if line else str(self.path)
        return InputError(f"{where}: {cause}")

    def warn(self, doubt: str, line: Line | None = None, kind: str | None = None) -> None:
        """Only the first of a kind, and only if the file is accepted."""
        self.doubts.setdefault(kind or doubt, str(self.error(doubt, line)))

    def issue_warnings(self) -> None:
        for doubt in self.doubts.values():
            warnings.warn(doubt, stacklevel=2)

    def word(self, key: str) -> str | None:
        """The first word of a keyword's value: `TYPE: TSP (M.~Hofmeister)` occurs."""
        words = self.header[key].text.upper().split() if key in self.header else []
        return words[0] if words else None

    def whole(self, text: str, line: Line, what: str) -> int:
        if not re.fullmatch(r"[+-]?[0-9]{1,18}", text):
            raise self.error(f"{what} must be a whole number, not {text[:40]!r}", line)
        return int(text)

    def check_dimension(self, found: int) -> None:
        line = self.header.get("DIMENSION")
        if line and (stated := self.whole(line.text, line, "DIMENSION")) != found:
            cut_off = "; is the file cut off?" if found < stated else ""
            raise self.error(f"DIMENSION is {stated}, but {found} cities follow{cut_off}", line)

    def cities_from_zero(self, numbered: list[tuple[int, Line]]) -> list[int]:
        """Checks that the numbers are 1 to n, or 0 to n - 1, in any order."""
        first = 0 if any(city == 0 for city, _ in numbered) else 1
        last = first + len(numbered) - 1
        seen: dict[int, Line] = {}
        for city, line in numbered:
            if city in seen:
                raise self.error(f"city {city} is repeated from line {seen[city].number}", line)
            if not first <= city <= last:
                raise self.error(f"city {city} is outside {first} to {last}", line)
            seen[city] = line
        return [city - first for city in seen]


def read_document(path: Path, content: str) -> Document:
    document = Document(path)
    section = document.preamble
    for number, raw in enumerate(content.rstrip(_END_OF_FILE_MARK).split("\n"), start=1):
        text = raw.strip()
        match = _KEYWORD.fullmatch(text)
        key, value = (match[1].upper(), match[2]) if match else ("", "")
        if key == "EOF":
            break
        if key.endswith("_SECTION"):
            section = document.sections.setdefault(key, [])
            text = value
        elif key in _KEYS_READ:
            document.header[key] = line = Line(number, value)
            if key == "DIMENSION" and re.fullmatch("[0-9]+", value) and float(value) > MAX_CITIES:
                cause = f"DIMENSION is {value[:40]}, and the limit is {MAX_CITIES} cities"
                raise document.error(cause, line)
            continue
        if text and key not in _KEYS_PASSED_OVER and not text.startswith("#"):
            section.append(Line(number, text))
    return document
