"""This module makes the header that a series' records share, and checks it against stored ones.

New runs may join those in an output folder only if the headers agree in certain aspects.
"""

import hashlib
import json
import uuid
from collections.abc import Callable, Sequence
from typing import NamedTuple

import msgspec

from mmas_bench.measure.host import describe_host
from mmas_bench.records.record import SCHEMA, Build, Header
from mmas_bench.study.plan import Plan
from mmas_core import InputError, build_info
from mmas_core.build import check_can_be_timed

_SERIES_ID_DIGITS = 12


class HeaderAspect(NamedTuple):
    """This is something in which two headers may have to agree."""

    value_of: Callable[[Header], object]
    if_different: str  # An error uses these words for what the other header has.


NOT_SPLIT = HeaderAspect(lambda header: header.split, if_different="a split study")
SAME_HOST_AND_BUILD = (
    HeaderAspect(lambda header: header.host, if_different="another host"),
    HeaderAspect(lambda header: header.build, if_different="another build"),
    NOT_SPLIT,
)
ONE_SERIES = HeaderAspect(lambda header: header.series, if_different="several series")


def new_header(plan: Plan, split: bool = False) -> Header:
    """Return the header of a new series. Call this on the host that will do the runs."""
    check_can_be_timed()
    return Header(
        schema=SCHEMA,
        series=uuid.uuid4().hex[:_SERIES_ID_DIGITS],
        study=plan.study.name,
        study_text=plan.study.text,
        study_is_built_in=plan.study.is_built_in,
        split=split,
        plan_sha256=_plan_sha256(plan),
        planned=plan.planned,
        precision=plan.study.precision,
        minutes=plan.study.minutes,
        max_runs=plan.study.max_rounds,
        baseline=plan.baseline,
        host=describe_host(),
        build=Build(**build_info()),
    )


def first_difference(
    header: Header, others: Sequence[Header], aspects: Sequence[HeaderAspect]
) -> HeaderAspect | None:
    """Return the first aspect in which any of the other headers differs from `header`, or None."""
    for aspect in aspects:
        value = aspect.value_of(header)
        if any(aspect.value_of(other) != value for other in others):
            return aspect
    return None


def check_can_join(
    header: Header, stored: Sequence[Header], aspects: Sequence[HeaderAspect]
) -> None:
    """Raise InputError if the output folder's records differ from `header` in any of `aspects`."""
    difference = first_difference(header, stored, aspects)
    if difference is not None:
        raise InputError(
            f"the output folder holds runs from {difference.if_different}, which cannot be "
            "combined with the new runs. Choose a new folder with --out"
        )


def _plan_sha256(plan: Plan) -> str:
    """Return a hash of the plan's runs, instances and programs, and of its further rounds."""
    runs = [vars(run) | {"instance": run.instance.name} for run in plan.runs]
    programs = {name: contender.identity for name, contender in plan.contenders.items()}
    further_rounds = [plan.study.precision, plan.study.minutes]
    description = msgspec.to_builtins([runs, plan.instances, programs, further_rounds])
    return hashlib.sha256(json.dumps(description, sort_keys=True).encode()).hexdigest()
