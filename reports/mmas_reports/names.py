"""Small pieces of English: lists, ranges and headings."""

from collections.abc import Iterable

from mmas_results.labels import setting_name


def setting_heading(key: str) -> str:
    name = setting_name(key)
    return name[0].upper() + name[1:] if name.isascii() else name


def listed(words: Iterable[object], last: str = "and") -> str:
    *first, final = dict.fromkeys(map(str, words))
    return f"{', '.join(first)} {last} {final}" if first else final


def few_or_count(names: Iterable[object], plural: str) -> str:
    """List up to three names, or else say how many there are, as in "5 others"."""
    distinct = list(dict.fromkeys(names))
    return listed(distinct) if len(distinct) <= 3 else f"{len(distinct)} {plural}"


def on_instances(names: list[str], count: int) -> str:
    """List the instances, or say "all 5 instances" if they are all `count` of the study's."""
    return f"all {count} instances" if len(names) == count > 2 else listed(names)


def span(numbers: Iterable[float]) -> str:
    low, *_, high = sorted([*numbers] * 2)
    return f"{low:.10g}" if low == high else f"{low:.10g} to {high:.10g}"


def one_line(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else " " for character in text)
