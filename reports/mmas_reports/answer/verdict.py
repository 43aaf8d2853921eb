"""The words on how a contender fared, which the answers on speed and on quality both use."""

from typing import NamedTuple


class LeaderVerdict(NamedTuple):
    """What can be said of the leader on an instance. Instances with equal ones share a sentence.

    The sentence has the leader's name, `predicate`, the instances' names, and then `caveat`.
    """

    predicate: str
    caveat: str = ""
