"""This module writes the reference of the Python API in Markdown, from numpy-style docstrings.

The text must be the same on every version of Python and numpy. So signatures are shown without
their annotations, which those versions print differently. The types come from the docstrings.
"""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import mmas_bench
import mmas_core

_PACKAGES = (mmas_core, mmas_bench)
_SIGNATURE_WIDTH = 100  # characters
# These sections are lists of entries. Any other section is prose, which may include examples.
_LIST_SECTIONS = ("Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")

# A section's title is a line with a line of hyphens below it.
_SECTION_TITLE = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
# An entry is a line that is not indented, followed by a description that is.
_ENTRY = re.compile(r"^(?P<header>\S.*)(?P<description>(?:\n+ .*)*)", re.MULTILINE)
# In a definition list, a term in code style is followed by a definition indented by four spaces.
_DEFINITION = re.compile(r"^(?P<term>`[^`\n]+`)(?P<definition>(?:\n {4}.*)+)", re.MULTILINE)
# An example runs from a prompt to the next blank line.
_EXAMPLE = re.compile(r"(^>>> .*(?:\n.+)*)", re.MULTILINE)
_CODE_SPAN = re.compile(r"(`[^`]*`)")


class _Docstring(NamedTuple):
    """The parts of a docstring."""

    introduction: str  # the summary, and any paragraphs before the first section
    sections: dict[str, str]  # each section's text by its title, in the docstring's order


class _Entry(NamedTuple):
    """One parameter, attribute, return value, error or warning in a section of a docstring."""

    name: str  # This is empty if the entry has only a type, as an error does.
    type: str
    description: str


def reference() -> str:
    """Return the reference: for each package, an index of its public names and their sections."""
    blocks = []
    for package in _PACKAGES:
        blocks += [f"## The package `{package.__name__}`", _index(package)]
        for name in package.__all__:
            blocks += _public_name_blocks(package, name)
    # ruff formats the code in Markdown files. These marks make it leave the generated code alone.
    return "\n\n".join(["<!-- fmt:off -->", *blocks, "<!-- fmt:on -->"]) + "\n"


def _index(package: ModuleType) -> str:
    """Return a table with a link to each of the package's public names, and the name's summary."""
    rows = ["| Name | Summary |", "|---|---|"]
    for name in package.__all__:
        first_paragraph = _docstring_of_name(package, name).introduction.partition("\n\n")[0]
        summary = _escaped(first_paragraph).replace("\n", " ").replace("|", r"\|")
        rows.append(f"| [`{name}`](#{name.lower()}) | {summary} |")
    return "\n".join(rows)


def _public_name_blocks(package: ModuleType, name: str) -> list[str]:
    """Return the Markdown blocks on a constant, a function, or a class and its public members."""
    public = getattr(package, name)
    docstring = _docstring_of_name(package, name)
    if inspect.isclass(public):
        declaration = _class_declaration(public, docstring)
    elif callable(public):
        declaration = _signature(name, public)
    else:
        declaration = f"{name} = {public!r}"
    blocks = [f"### `{name}`", _fenced(declaration, "python"), *_docstring_blocks(docstring)]

    if inspect.isclass(public):
        # Inherited members are left out, because the base classes are not public.
        for member_name in vars(public):
            if not member_name.startswith("_"):
                blocks += _member_blocks(public, member_name)
    return blocks


def _member_blocks(owner: type, name: str) -> list[str]:
    """Return the Markdown blocks on a method or a property, and none for a plain attribute."""
    member = getattr(owner, name)
    qualified_name = f"{owner.__name__}.{name}"
    if isinstance(member, property | cached_property):
        declaration = f"{qualified_name}  # a property"
    elif inspect.ismethod(member):
        declaration = _signature(qualified_name, member) + "  # a class method"
    elif inspect.isfunction(member):
        declaration = _signature(qualified_name, member)
    else:
        return []  # The class's docstring describes it, under "Attributes" or "Parameters".
    description = _docstring_blocks(_parse_docstring(member))
    return [f"#### `{qualified_name}`", _fenced(declaration, "python"), *description]


def _class_declaration(public: type, docstring: _Docstring) -> str:
    """Return a class's first line, with its constructor's parameters if users are to call it."""
    opening = f"class {public.__name__}"
    if issubclass(public, Exception):
        return f"{opening}({public.__bases__[0].__name__})"
    if "Parameters" in docstring.sections:
        return _signature(opening, public)
    return opening


def _signature(opening: str, function: Callable[..., object]) -> str:
    """Return `opening` followed by the function's parameters, without `self` or annotations."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name != "self":
            default = parameter.default
            if inspect.isroutine(default):
                default = _FunctionName(f"{default.__module__}.{default.__name__}")
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    text = f"{opening}{inspect.Signature(parameters)}"
    indent = " " * len(f"{opening}(")
    return textwrap.fill(text, _SIGNATURE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)


class _FunctionName(str):
    """The name of a function that is a parameter's default. A signature shows it without quotes."""

    def __repr__(self) -> str:
        return str(self)


def _docstring_of_name(package: ModuleType, name: str) -> _Docstring:
    """Return a public name's docstring. A constant's is its entry in the package's docstring."""
    public = getattr(package, name)
    if callable(public):
        return _parse_docstring(public)
    constants = _parse_entries(_parse_docstring(package).sections["Attributes"])
    descriptions = {constant.name: constant.description for constant in constants}
    return _Docstring(descriptions[name], sections={})


def _parse_docstring(documented: object) -> _Docstring:
    """Split an object's docstring into its introduction and its sections."""
    if not documented.__doc__:
        raise ValueError(f"{documented!r} is public, and needs a docstring")
    introduction, *titles_and_texts = _SECTION_TITLE.split(inspect.cleandoc(documented.__doc__))
    titles = titles_and_texts[0::2]
    texts = [text.strip() for text in titles_and_texts[1::2]]
    return _Docstring(introduction.strip(), dict(zip(titles, texts, strict=True)))


def _parse_entries(section: str) -> list[_Entry]:
    """Return a section's entries, each of which starts with `name : type` or with a type alone."""
    entries = []
    for match in _ENTRY.finditer(section):
        name, _, type_text = match["header"].rpartition(" : ")
        entries.append(_Entry(name, type_text, textwrap.dedent(match["description"]).strip()))
    return entries


def _docstring_blocks(docstring: _Docstring) -> list[str]:
    """Return a docstring as blocks of Markdown."""
    blocks = _prose_blocks(docstring.introduction)
    for title, text in docstring.sections.items():
        blocks.append(f"**{title}**")
        if title in _LIST_SECTIONS:
            blocks.append("\n".join(_list_item(entry) for entry in _parse_entries(text)))
        else:
            blocks += _prose_blocks(text)
    return blocks


def _list_item(entry: _Entry) -> str:
    """Return an entry as an item of a list. A definition list inside it becomes a nested list."""
    type_text = _escaped(entry.type)
    header = f"`{entry.name}` ({type_text})" if entry.name else f"*{type_text}*"
    description = _DEFINITION.sub(_definition_as_item, _escaped(entry.description))
    return f"- {header}:\n{textwrap.indent(description, '  ')}"


def _definition_as_item(match: re.Match[str]) -> str:
    """Return a term and its definition as an item of a list."""
    definition = " ".join(match["definition"].split())
    return f"- {match['term']}: {definition}"


def _prose_blocks(text: str) -> list[str]:
    """Return text as blocks of Markdown, with each example in a block of code."""
    blocks = []
    for part in _EXAMPLE.split(text):
        if part.startswith(">>> "):
            blocks.append(_fenced(part, "pycon"))
        elif part.strip():
            blocks.append(_escaped(part.strip()))
    return blocks


def _escaped(text: str) -> str:
    """Escape `*` and `<` outside code spans, so that Markdown shows them as they are."""
    parts = []
    for part in _CODE_SPAN.split(text):
        is_code = part.startswith("`")
        parts.append(part if is_code else part.replace("*", r"\*").replace("<", r"\<"))
    return "".join(parts)


def _fenced(code: str, language: str) -> str:
    """Return code as a fenced block of Markdown."""
    return f"```{language}\n{code}\n```"
