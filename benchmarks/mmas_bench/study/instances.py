"""This module loads the instances that a study names."""

import os
from collections import Counter
from typing import NamedTuple

from mmas_bench.records.record import InstanceFacts
from mmas_bench.study.keys import Study
from mmas_core import InputError, Instance, load_instance
from mmas_core.bound import MAX_BOUND_CITIES, lower_bound
from mmas_core.instances.lookup import InstanceNotFoundError
from mmas_core.instances.optima import known_instances
from mmas_results import notes
from mmas_results.notes import PlanNote


class StudyInstances(NamedTuple):
    """These are a study's instances, and what a reader must know about them."""

    by_source: dict[str, Instance]  # The keys are the names or paths that the study gives.
    notes: list[PlanNote]


def load_instances(study: Study) -> StudyInstances:
    """Load every instance of the study, with generated stand-ins if the study allows them."""
    instances = {}
    replaced = []
    for source in study.instances:
        try:
            instances[source] = _load(study, source)
        except InstanceNotFoundError:
            known = known_instances().get(source)
            if not (study.stand_ins and known and known.is_symmetric):
                raise
            instances[source] = load_instance(f"uniform-{known.cities}")
            replaced.append(source)

    name_counts = Counter(instance.name for instance in instances.values())
    for name, count in name_counts.items():
        if count > 1:
            raise InputError(
                f"two of the study's instances are called {name}. An instance is named after its "
                "file, so rename one of the files"
            )

    instance_notes: list[PlanNote] = []
    if replaced:
        instance_notes.append(notes.StandIns(tuple(replaced)))
    for source, instance in instances.items():
        scale = study.scale_for(source)
        if scale is not None and scale != 1:
            instance_notes.append(notes.ScaledInstance(instance.name, scale))
    return StudyInstances(instances, instance_notes)


def facts_of(instance: Instance, *, with_bound: bool = True) -> InstanceFacts:
    """Return what records say of an instance. A lower bound stands in for an unknown optimum."""
    bound = None
    has_bound = instance.is_symmetric and instance.cities <= MAX_BOUND_CITIES
    if with_bound and has_bound and not instance.optimum:
        bound = lower_bound(instance)
    return InstanceFacts(
        instance.name, instance.cities, instance.content_hash, instance.optimum, bound
    )


def _load(study: Study, source: str) -> Instance:
    """Load one instance. A file beside the study comes before any other meaning of the name."""
    beside_study = study.folder / os.path.expanduser(source)
    if os.path.isfile(beside_study):
        return load_instance(beside_study, scale=study.scale_for(source))
    return load_instance(source, scale=study.scale_for(source))
