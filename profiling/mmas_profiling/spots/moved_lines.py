"""This module works out which line of a file became which, from the costs of the lines alone.

A profile holds no source text, and an edit moves every line below it. But the lines keep their
order, whole runs of them move by the same distance, and most of them cost what they did before.

So the two sides are aligned as two sequences are. Pairing two lines scores the cost that they have
in common, which is the smaller of their two costs. Each change in the distance that lines have
moved loses a penalty. Dynamic programming finds the pairing with the highest score.
"""

from collections.abc import Mapping
from typing import NamedTuple

# The penalty is this share of the change that is to be explained. So lines are taken to have moved
# wherever leaving them in place would show a false change of a size that matters.
_PENALTY_SHARE = 0.05


class _Alignment(NamedTuple):
    """A series of paired lines, given by its score, its last pair and the series before that."""

    score: float
    base_line: int
    new_line: int
    earlier: "_Alignment | None"


_EMPTY = _Alignment(score=0, base_line=0, new_line=0, earlier=None)


def match_lines(
    base: Mapping[int, float], new: Mapping[int, float], change: float
) -> dict[int, int]:
    """Return the base side's line number for each line of the new side that has a counterpart.

    `base` and `new` give the costs in one file by line number. `change` is the size of the change
    in the function's whole cost.
    """
    penalty = _PENALTY_SHARE * change
    new_lines = sorted(new)
    # This has the best alignment so far that ends with lines which moved by each distance.
    best_by_distance = {0: _EMPTY}
    # Entry i is the best alignment of the base lines so far with the first i new lines.
    best_by_prefix = [_EMPTY] * (len(new_lines) + 1)

    for base_line in sorted(base):
        next_by_prefix = [_EMPTY]
        for index, new_line in enumerate(new_lines):
            distance = new_line - base_line
            earlier = best_by_prefix[index]
            score = earlier.score - penalty
            same_distance = best_by_distance.get(distance)
            if same_distance is not None and same_distance.score >= score:
                earlier = same_distance
                score = same_distance.score
            score += min(base[base_line], new[new_line])
            paired = _Alignment(score, base_line, new_line, earlier)
            best_by_distance[distance] = paired
            candidates = (best_by_prefix[index + 1], next_by_prefix[index], paired)
            next_by_prefix.append(max(candidates, key=lambda alignment: alignment.score))
        best_by_prefix = next_by_prefix

    base_lines = {}
    alignment = best_by_prefix[-1]
    while alignment.earlier is not None:
        base_lines[alignment.new_line] = alignment.base_line
        alignment = alignment.earlier
    return base_lines
