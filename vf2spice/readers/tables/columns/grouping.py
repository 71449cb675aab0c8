"""Which columns belong to one response."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from vf2spice.readers.tables.columns.column import Column
from vf2spice.readers.tables.columns.pairs import is_sufficient

Group: TypeAlias = list[Column]

# No instrument shows one response in more ways than this, and pairing more would be slow.
_LARGEST_GROUP = 64


def grouped(columns: Sequence[Column]) -> list[Group]:
    """Return the columns by response, in the table's order. Some groups may be incomplete."""
    groups = _by(columns, lambda column: (_subject(column), column.meaning.tag))
    groups = _joined_across_traces([each for group in groups for each in _unrepeated(group)])
    plain = [group for group in groups if _is_plain(group)]
    owned = _joined_by_name([group for group in groups if not _is_plain(group)])
    plain = _given_to_owners(plain, owned)
    return sorted([*owned, *plain], key=lambda group: min(column.place for column in group))


def _subject(column: Column) -> tuple[str | None, tuple[str, str] | None, frozenset[str]]:
    """Return what a column is about. A one-port's Z and Y are the same subject."""
    meaning = column.meaning
    is_immittance = meaning.family in ("y", "z") and meaning.entry is None
    return "immittance" if is_immittance else meaning.family, meaning.entry, meaning.name


def _is_plain(group: Group) -> bool:
    """Whether the headings name only parts, such as "Phase", and not what they are parts of."""
    return not any(_subject(group[0]))


def _by(columns: Sequence[Column], key: Callable[[Column], Hashable]) -> list[Group]:
    groups: dict[Hashable, Group] = {}
    for column in columns:
        groups.setdefault(key(column), []).append(column)
    return list(groups.values())


def _unrepeated(group: Group) -> list[Group]:
    """Split a group in which every heading comes several times: it holds several responses."""
    seen: Counter[Hashable] = Counter()

    def occurrence(column: Column) -> int:
        meaning = column.meaning
        seen[role := (meaning.part, meaning.family, meaning.form, meaning.unit)] += 1
        return seen[role]

    split = _by(group, occurrence)
    return split if len(set(seen.values())) == 1 or len(group) > _LARGEST_GROUP else [group]


def _joined_across_traces(groups: list[Group]) -> list[Group]:
    """Join traces that each show a part of the same subject."""
    joined: list[Group] = []
    latest: dict[Hashable, Group] = {}
    for group in groups:
        earlier = latest.get(_subject(group[0]))
        if earlier and _continues(earlier, group):
            earlier += group
        else:
            joined.append(group)
            latest[_subject(group[0])] = group
    return joined


def _continues(earlier: Group, group: Group) -> bool:
    """Whether a trace shows more of the same response. What both show must be equal."""
    if earlier[0].meaning.tag == group[0].meaning.tag or len(earlier + group) > _LARGEST_GROUP:
        return False
    shared = [
        np.array_equal(one.numbers, other.numbers)
        for one, other in product(earlier, group)
        if (one.meaning.part, one.domain) == (other.meaning.part, other.domain)
    ]
    if shared:
        return all(shared)
    return bool(group[0].meaning.family) or not (is_sufficient(earlier) and is_sufficient(group))


def _joined_by_name(groups: list[Group]) -> list[Group]:
    """Join two incomplete groups if one name is a part of the other, and no third would do."""
    halves = [group for group in groups if not is_sufficient(group)]
    if len(halves) > _LARGEST_GROUP:
        return groups
    partners = {id(half): [each for each in halves if _completes(half, each)] for half in halves}
    for half in halves:
        found = partners[id(half)]
        if half and len(found) == 1 and len(partners[id(found[0])]) == 1 and found[0]:
            half += found[0]
            found[0].clear()
    return [group for group in groups if group]


def _completes(one: Group, other: Group) -> bool:
    family, entry, name = _subject(one[0])
    other_family, other_entry, other_name = _subject(other[0])
    if family and other_family:
        related = (family, entry) == (other_family, other_entry)
    else:
        related = bool(name & other_name)
    nested = name <= other_name or other_name <= name
    return one is not other and related and nested and is_sufficient(one + other)


def _given_to_owners(plain: list[Group], owned: list[Group]) -> list[Group]:
    """Add plain columns to the groups that they must be about. Return those that remain."""
    if not plain:
        return plain
    halves = [group for group in owned if not is_sufficient(group)]
    if is_sufficient(plain[0]):
        needy = list(filter(_claims_whole_columns, halves))
    else:
        needy = [group for group in halves if is_sufficient(group + plain[0])]
        if len(needy) > len(plain):
            needy = list(filter(_is_a_response, needy))
        elif not halves and len(owned) == len(plain) == 1:
            needy = owned
    if len(needy) != len(plain):
        return plain
    for group, extra in zip(needy, plain, strict=True):
        group += extra
    return []


def _claims_whole_columns(half: Group) -> bool:
    """Plain columns that need no owner go only to a response that follows the sweep."""
    is_particular = half[0].meaning.family and half[0].meaning.name
    is_constant = all(column.is_constant for column in half)
    return _is_a_response(half) and not is_particular and not is_constant


def _is_a_response(group: Group) -> bool:
    """Whether the headings name a response, and not a level that was monitored beside it."""
    meaning = group[0].meaning
    return bool(meaning.family or meaning.is_loss or "gain" in meaning.name)
