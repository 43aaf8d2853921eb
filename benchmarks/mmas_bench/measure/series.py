"""What the records of one series share, and what may join a folder's records."""

import hashlib
import json
import uuid
from collections.abc import Callable, Sequence

import msgspec

from mmas_bench.measure.host import describe_host
from mmas_bench.records.record import SCHEMA, Build, Header
from mmas_bench.study.plan import Plan
from mmas_core import InputError, build_info
from mmas_core.build import check_can_be_timed

Aspects = dict[str, Callable[[Header], object]]

SAME_SERIES: Aspects = {
    "another host": lambda header: header.host,
    "another build": lambda header: header.build,
    "another study, other instances or another baseline": lambda header: header.plan_sha256,
    "a split study": lambda header: header.split,
}


def new_header(plan: Plan, split: bool = False) -> Header:
    """On the host that will do the runs."""
    check_can_be_timed()
    work = [
        vars(run) | {"instance": [run.instance.name, run.instance.content_hash]}
        for run in plan.runs
    ]
    programs = {name: each.identity for name, each in plan.contenders.items()}
    described = json.dumps(
        msgspec.to_builtins([work, programs, plan.study.precision]), sort_keys=True
    )
    return Header(
        schema=SCHEMA,
        series=uuid.uuid4().hex[:12],
        study=plan.study.name,
        study_text=plan.study.text,
        study_is_built_in=plan.study.is_built_in,
        split=split,
        plan_sha256=hashlib.sha256(described.encode()).hexdigest(),
        planned=plan.planned,
        precision=plan.study.precision,
        minutes=plan.study.minutes,
        max_runs=plan.study.cap,
        baseline=plan.baseline,
        host=describe_host(),
        build=Build(**build_info()),
    )


def difference(header: Header, others: Sequence[Header], aspects: Aspects) -> str | None:
    """The first aspect in which one of the others differs."""
    differing = (name for name, of in aspects.items() for each in others if of(each) != of(header))
    return next(differing, None)


def check_joinable(header: Header, earlier: Sequence[Header], aspects: Aspects) -> None:
    if cause := difference(header, earlier, aspects):
        raise InputError(f"the output folder holds runs from {cause}: choose a new --out")


def continued(header: Header, earlier: Sequence[Header], aspects: Aspects) -> Header:
    """The header for runs that continue the earlier ones' series."""
    header = msgspec.structs.replace(header, series=earlier[0].series) if earlier else header
    check_joinable(header, earlier, aspects | {"several series": lambda other: other.series})
    return header
