"""Small pieces of English: lists, ranges, counts and headings."""

from collections.abc import Iterable

from mmas_results.labels import setting_name

_MOST_LISTED = 3


def setting_heading(key: str) -> str:
    """Return a setting's name as a heading. A Greek letter stays in lower case."""
    name = setting_name(key)
    if not name.isascii():
        return name
    return name[0].upper() + name[1:]


def listed(words: Iterable[object], conjunction: str = "and") -> str:
    """Return the distinct words as in "a, b and c". There must be at least one."""
    distinct = list(dict.fromkeys(map(str, words)))
    if len(distinct) == 1:
        return distinct[0]
    return f"{', '.join(distinct[:-1])} {conjunction} {distinct[-1]}"


def few_or_count(names: Iterable[object], plural: str, conjunction: str = "and") -> str:
    """List up to three names, or else say how many there are, as in "5 others"."""
    distinct = list(dict.fromkeys(names))
    if len(distinct) <= _MOST_LISTED:
        return listed(distinct, conjunction)
    return f"{len(distinct)} {plural}"


def marked(label: str) -> str:
    """Return a label in code style if it could be taken for a plain word, as "candidates" can."""
    name, space, settings = label.partition(" ")
    if name.islower() and "`" not in label:
        return f"`{name}`{space}{settings}"
    return label


def few_marked(labels: Iterable[str], plural: str) -> str:
    """List a few labels, or else say how many there are, as in "5 others"."""
    return few_or_count(map(marked, labels), plural)


def quoted(name: object) -> str:
    """Return a name that a user chose in quotation marks, so that it is not read as a word."""
    return f"“{name}”"


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, as in "1 thread" or "2 threads"."""
    return f"{count} {noun}s" if count > 1 else f"{count} {noun}"


def span(numbers: Iterable[float]) -> str:
    """Return the least and the greatest number, as in "2 to 8", or one if they are equal."""
    ordered = sorted(numbers)
    low, high = ordered[0], ordered[-1]
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def from_to(first: str, last: str) -> str:
    """Return "first to last" for two formatted numbers, or one of them if they read alike."""
    return first if first == last else f"{first} to {last}"


def paragraph(*sentences: str) -> str:
    """Return the sentences with a space between them. Empty ones are left out."""
    return " ".join(sentence for sentence in sentences if sentence)


def one_line(text: str) -> str:
    """Return the text with a space for each line break or other unprintable character."""
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)


def split_at_code(text: str) -> list[str]:
    """Return the text's pieces, of which every second one stood between a pair of backticks.

    If a backtick has no partner or follows another, none of them is markup, and there is one piece.
    """
    pieces = text.split("`")
    if len(pieces) % 2 == 0 or "``" in text:
        return [text]
    return pieces
