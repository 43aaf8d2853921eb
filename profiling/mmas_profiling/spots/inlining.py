"""This module finds the inlined calls that an address lies in, from DWARF's tree of entries.

DWARF has an entry, which pyelftools calls a DIE, for each function. Beneath it is an entry for each
call that was inlined, with the addresses of that call's code and the place of the call.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from elftools.dwarf.compileunit import CompileUnit
from elftools.dwarf.die import DIE
from elftools.dwarf.ranges import BaseAddressEntry

_FUNCTION = "DW_TAG_subprogram"
_INLINED_CALL = "DW_TAG_inlined_subroutine"
_BLOCK = "DW_TAG_lexical_block"
_NAMESPACE = "DW_TAG_namespace"


class InlinedCall(NamedTuple):
    """A call that was inlined: the function called, and the call's file number and line."""

    function: str
    file_number: int
    line: int


class _Scope:
    """A function or an inlined call, with the addresses of its code."""

    def __init__(self, entry: DIE) -> None:
        self.entry = entry
        self._ranges = address_ranges(entry)

    def holds(self, address: int) -> bool:
        """Return whether the address is in the scope's code."""
        return any(address in addresses for addresses in self._ranges)

    @cached_property
    def calls(self) -> list["_Scope"]:
        """Return the calls that were inlined directly into this scope."""
        return [_Scope(entry) for entry in _children(self.entry, _INLINED_CALL, through=_BLOCK)]


class UnitInlining:
    """The inlined calls of one compilation unit. Entries are read only as they are needed."""

    def __init__(self, unit: CompileUnit) -> None:
        self._unit = unit

    def calls_at(self, address: int) -> list[InlinedCall]:
        """Return the inlined calls whose code holds the address, with the innermost call first."""
        function = _holder(self._outer_functions, address) or _holder(self._all_functions, address)
        if function is None:
            return []
        calls = []
        scope = _holder(function.calls, address)
        while scope is not None:
            file_number = _number(scope.entry, "DW_AT_call_file")
            line = _number(scope.entry, "DW_AT_call_line")
            calls.append(InlinedCall(_function_name(scope.entry), file_number, line))
            scope = _holder(scope.calls, address)
        return calls[::-1]

    @cached_property
    def _outer_functions(self) -> list[_Scope]:
        """Return the functions that are within no other, which are quick to find."""
        entries = _children(self._unit.get_top_DIE(), _FUNCTION, through=_NAMESPACE)
        return [_Scope(entry) for entry in entries]

    @cached_property
    def _all_functions(self) -> list[_Scope]:
        """Return every function. GCC puts an OpenMP region or a lambda within another entry."""
        return [_Scope(entry) for entry in self._unit.iter_DIEs() if entry.tag == _FUNCTION]


def address_ranges(entry: DIE) -> list[range]:
    """Return the addresses of the code of a unit, a function or an inlined call."""
    attributes = entry.attributes
    if "DW_AT_ranges" in attributes:
        return _listed_ranges(entry, attributes["DW_AT_ranges"].value)
    if "DW_AT_low_pc" not in attributes or "DW_AT_high_pc" not in attributes:
        return []
    start = attributes["DW_AT_low_pc"].value
    high = attributes["DW_AT_high_pc"]
    # The form tells whether the attribute is the end's address or the code's length.
    is_address = str(high.form).startswith("DW_FORM_addr")
    return [range(start, high.value if is_address else start + high.value)]


def _listed_ranges(entry: DIE, list_offset: int) -> list[range]:
    unit = entry.cu
    range_lists = unit.dwarfinfo.range_lists()
    if range_lists is None or not isinstance(unit, CompileUnit):
        return []
    base = _number(unit.get_top_DIE(), "DW_AT_low_pc")
    ranges = []
    for item in range_lists.get_range_list_at_offset(list_offset, unit):
        if isinstance(item, BaseAddressEntry):
            base = item.base_address
        elif item.is_absolute:
            ranges.append(range(item.begin_offset, item.end_offset))
        else:
            ranges.append(range(base + item.begin_offset, base + item.end_offset))
    return ranges


def _children(parent: DIE, tag: str, through: str) -> Iterator[DIE]:
    """Yield the children with the tag, and those within any children with the tag `through`."""
    for child in parent.iter_children():
        if child.tag == tag:
            yield child
        elif child.tag == through:
            yield from _children(child, tag, through)


def _holder(scopes: Iterable[_Scope], address: int) -> _Scope | None:
    return next((scope for scope in scopes if scope.holds(address)), None)


def _number(entry: DIE, attribute: str) -> int:
    """Return the value of an attribute, or 0 if the entry lacks it."""
    return int(entry.attributes[attribute].value) if attribute in entry.attributes else 0


def _function_name(entry: DIE) -> str:
    """Return the name of an inlined function, which is in an entry that this entry refers to."""
    if "DW_AT_name" in entry.attributes:
        return bytes(entry.attributes["DW_AT_name"].value).decode(errors="replace")
    for reference in ("DW_AT_abstract_origin", "DW_AT_specification"):
        if reference in entry.attributes:
            return _function_name(entry.get_DIE_from_attribute(reference))
    return "[unnamed]"
