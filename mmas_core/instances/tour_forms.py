"""A tour as solvers and scripts print one, without TSPLIB's keywords."""

import json
import re
from itertools import pairwise

from mmas_core.instances.document import Document, Line
from mmas_core.instances.point_columns import is_numbering, whole_number

Numbered = list[tuple[int, Line]]
_Row = tuple[Line, list[str]]

_ARROW = re.compile(r"-{1,2}>|=>|[→⟶➔➜⇒>–]|(?<=[0-9])-(?=[0-9])|(?<=\s)-{1,2}(?=\s)")
_WRAPPED_NUMBER = re.compile(r"(?:\w+\.)?(?:u?int|float)\d+\(([^()]{1,30})\)")
_LABEL = re.compile(r"^[^\W\d][^:=]{0,80}[:=](?!>)")
_LIST = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_SEPARATORS = re.compile(r"""[\s,;|"'\[\]()]+""")
_CITY_COLUMN = re.compile(r"(?:city|node|vertex|tour|route|stop)?[ _]?(?:id|index)?", re.I)
_ORDER_COLUMN = re.compile(r"\w*(?:order|position|pos|step|rank|seq|sequence|visit)", re.I)
_LONGEST_PREFACE = 3


def cities_in(document: Document, text: str, cities: int | None) -> Numbered:
    """As written: from 0 or from 1, and perhaps closed."""
    if text.lstrip().startswith("{"):
        text = _tour_of_json(document, text)
    text = _WRAPPED_NUMBER.sub(r"\1", text)
    lines = [Line(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [line for line in lines if line.text[:1] != "#" and line.text not in ("EOF", "\x1a")]
    if abridged := next((line for line in lines if re.search(r"\.\.\.[, ]", line.text)), None):
        raise document.error("cities are left out at the dots: print tour.tolist()", abridged)
    header, rows = _rows(_listed(lines) or _with_arrows(lines) or lines)
    if len(rows) > 2 and (column := _from_columns(document, header, rows, cities)):
        return column
    if _has_preface(document, rows, cities):
        rows = rows[1:]
    return [(_city(document, word, line), line) for line, words in rows for word in words]


def _tour_of_json(document: Document, text: str) -> str:
    try:
        tour = json.loads(text).get("tour")
    except (ValueError, RecursionError) as error:
        raise document.error(f"cannot be read as JSON: {error}") from error
    if not isinstance(tour, list):
        raise document.error('its JSON has no list under "tour"')
    return json.dumps(tour)


def _listed(lines: list[Line]) -> list[Line]:
    """The longest list in brackets, if it holds most of the numbers."""
    text = "\n".join(line.text for line in lines)
    longest = max(_LIST.finditer(text), key=lambda match: len(match[1]), default=None)
    if not longest or (size := len(_words(longest[1]))) < 3:
        return []
    if len(re.findall("[0-9.]+", text.replace(longest[1], "", 1))) > size:
        return []
    first = text.count("\n", 0, longest.start())
    parts = zip(lines[first:], longest[1].split("\n"), strict=False)
    return [Line(line.number, part) for line, part in parts]


def _with_arrows(lines: list[Line]) -> list[Line]:
    if sum(len(_ARROW.findall(line.text)) for line in lines if not _is_text(_bare(line))) < 2:
        return []
    return [Line(line.number, _ARROW.sub(" ", line.text)) for line in lines]


def _rows(lines: list[Line]) -> tuple[list[str], list[_Row]]:
    """The words of the last line of text above the numbers, and the lines of numbers."""
    rows = [(line, words) for line in lines if (words := _words(_bare(line)))]
    numeric = [n for n, (line, _) in enumerate(rows) if not _is_text(_bare(line))]
    if not numeric:
        return [], []
    header = rows[numeric[0] - 1][1] if numeric[0] else []
    return header, rows[numeric[0] : numeric[-1] + 1]


def _bare(line: Line) -> str:
    """Without a label, as in `Tour: 1 3 2`, but not as in `Length: 7`."""
    rest = _LABEL.sub("", line.text, count=1)
    return rest if len(_words(rest[:200])) > 2 else line.text


def _is_text(text: str) -> bool:
    """Pandas' header over its index is a comma and a 0."""
    return bool(re.match(r"""[\s"',;(\[]*[^\W\d]|,0$""", text))


def _words(text: str) -> list[str]:
    return list(filter(None, _SEPARATORS.split(text)))


def _is_tour(words: list[str]) -> bool:
    numbers = [whole_number(word) for word in words if word != "-1"]
    return is_numbering(numbers[:-1] if numbers[:1] == numbers[-1:] else numbers)


def _flat(rows: list[_Row]) -> list[str]:
    return [word for _, words in rows for word in words]


def _has_preface(document: Document, rows: list[_Row], cities: int | None) -> bool:
    """A first line with the count or a length."""
    if len(rows) < 2 or len(first := rows[0][1]) > _LONGEST_PREFACE:
        return False
    rest, start = _flat(rows[1:]), whole_number(first[0])
    count = len(set(rest) - {"-1"})
    if _is_tour(first + rest):
        # Concorde's count is the next number after its cities'.
        is_set_apart = len(rows[1][1]) > len(first)
        return [start] == [count] * len(first) and (is_set_apart or cities == count)
    if first == ["0"] and len(rest) == len(rows) - 1 and "0" in rest[:-1] and _is_tour(rest):
        document.warn("this 0 is read as pandas' header, not as a city.", rows[0][0])
        return True
    if start == count or start is None or start > count + 1:
        return _is_tour(rest) or len(rows[1][1]) > len(first)
    return len(rows[1][1]) > _LONGEST_PREFACE and start >= len(rest)


def _from_columns(
    document: Document, header: list[str], rows: list[_Row], cities: int | None
) -> Numbered:
    """Empty unless each line is one edge, or one city with more beside it."""
    has_counts = len(rows[0][1]) != len(rows[1][1]) or rows[0][1] == [str(len(rows) - 1)] * 2
    body = rows[has_counts:]
    width = len(body[0][1])
    if width < 2 or any(len(words) != width for _, words in body) or _is_tour(_flat(rows)):
        return []
    columns = [[words[column] for _, words in body] for column in range(min(width, 20))]
    links = sum(before[1] == after[0] for (_, before), (_, after) in pairwise(body))
    if 2 * links > len(body) and not (header and _ORDER_COLUMN.fullmatch(header[0])):
        return _from_edges(document, body)
    if has_counts:
        return []
    names = [*[""] * (width - len(header)), *header][-width:][: len(columns)]
    order = next((c for c, name in enumerate(names) if _ORDER_COLUMN.fullmatch(name)), None)
    named = [c for c, name in enumerate(names) if name and _CITY_COLUMN.fullmatch(name)]
    is_indexed = _is_tour(columns[0]) and columns[0] == sorted(columns[0], key=float)
    if named:
        chosen = next((c for c in named if c or not is_indexed or order is not None), named[0])
    elif is_indexed and width > 2:
        raise document.error("which column is the tour? Name it city in a header", body[0][0])
    elif is_indexed or order == 0:
        chosen = 1
    elif _is_tour(columns[0]) or len(body) == cities:
        chosen = 0
    else:
        return []
    if order is not None:
        places = [(_city(document, words[order], line), line) for line, words in body]
        body = [row for _, row in sorted(zip(document.cities_from_zero(places), body, strict=True))]
    return [(_city(document, words[chosen], line), line) for line, words in body]


def _from_edges(document: Document, edges: list[_Row]) -> Numbered:
    for (_, before), (line, after) in pairwise(edges):
        if before[1] != after[0]:
            cause = f"this edge starts at {after[0]}, but the one before it ends at {before[1]}"
            raise document.error(cause, line)
    stops = [(words[0], line) for line, words in edges] + [(edges[-1][1][1], edges[-1][0])]
    return [(_city(document, word, line), line) for word, line in stops]


def _city(document: Document, word: str, line: Line) -> int:
    number = whole_number(word)
    return document.whole(word, line, "a city") if number is None else number
