"""This module loads the instances that a study names."""

import os
from collections import Counter
from typing import NamedTuple

from mmas_bench.records.record import InstanceFacts
from mmas_bench.study.keys import Study
from mmas_core import InputError, Instance, load_instance
from mmas_core.bound import MAX_BOUND_CITIES, lower_bound
from mmas_core.instances.instance import length_in_own_units
from mmas_core.instances.lookup import InstanceNotFoundError, load_in_own_units
from mmas_core.instances.optima import known_instances
from mmas_core.instances.sets import InstanceSet, load_set
from mmas_results import notes
from mmas_results.notes import PlanNote


class StudyInstances(NamedTuple):
    """These are a study's instances, and what a reader must know about them.

    Attributes
    ----------
    by_source
        The instances of each name or path that the study lists. Only a set has several.
    references
        The reference length of each instance that has one, by the instance's name.
    """

    by_source: dict[str, list[Instance]]
    references: dict[str, float]
    notes: list[PlanNote]


def load_instances(study: Study) -> StudyInstances:
    """Load every instance of the study, with generated stand-ins if the study allows them."""
    by_source = {}
    references: dict[str, float] = {}
    replaced = []
    for source in study.instances:
        if source in study.sets:
            loaded = _load_set(study, source)
            by_source[source] = loaded.instances
            if loaded.references is not None:
                names = [instance.name for instance in loaded.instances]
                references.update(zip(names, loaded.references, strict=True))
            continue
        try:
            by_source[source] = [_load(study, source)]
        except InstanceNotFoundError:
            known = known_instances().get(source)
            if not (study.stand_ins and known and known.is_symmetric):
                raise
            by_source[source] = [load_instance(f"uniform-{known.cities}")]
            replaced.append(source)

    row_names = {
        source: source if source in study.sets else instances[0].name
        for source, instances in by_source.items()
    }
    for name, count in Counter(row_names.values()).items():
        if count > 1:
            raise InputError(
                f"two of the study's instances are called {name}. An instance is named after its "
                "file, so rename one of the files"
            )

    instance_notes: list[PlanNote] = []
    if replaced:
        instance_notes.append(notes.StandIns(tuple(replaced)))
    for source, name in row_names.items():
        scale = study.scale_for(source)
        if scale is not None and scale != 1:
            instance_notes.append(notes.ScaledInstance(name, scale))
    return StudyInstances(by_source, references, instance_notes)


def facts_of(
    instance: Instance,
    *,
    with_bound: bool = True,
    set_name: str | None = None,
    reference_length: float | None = None,
) -> InstanceFacts:
    """Return what records say of an instance.

    A lower bound stands in for an unknown optimum, but not in a set. There the bounds would take
    far longer than the runs.
    """
    bound = None
    has_bound = instance.is_symmetric and instance.cities <= MAX_BOUND_CITIES
    if with_bound and has_bound and not (instance.optimum or set_name):
        bound = length_in_own_units(instance, lower_bound(instance))
    return InstanceFacts(
        name=instance.name,
        cities=instance.cities,
        content_hash=instance.content_hash,
        optimum=instance.optimum,
        lower_bound=bound,
        unit=instance.unit,
        set_name=set_name,
        reference_length=reference_length,
    )


def _load(study: Study, source: str) -> Instance:
    """Load one instance. A file beside the study comes before any other meaning of the name."""
    beside_study = study.folder / os.path.expanduser(source)
    is_file = os.path.isfile(beside_study)
    is_pattern = not is_file and any(character in source for character in "*?")
    if is_pattern or (os.path.isdir(beside_study) and not _is_known_name(source)):
        raise InputError(
            f"{source} stands for many instances. Give them a name in a table [sets.NAME] with "
            f'`file = "{source}"`, and list that name in `instances`'
        )
    scale, columns = study.scale_for(source), study.columns_for(source)
    instance, _ = load_in_own_units(beside_study if is_file else source, scale, columns)
    return instance


def _is_known_name(source: str) -> bool:
    """Return whether the source names an instance, even if a folder has that name too."""
    return source in known_instances() or source.startswith(("uniform-", "clustered-"))


def _load_set(study: Study, name: str) -> InstanceSet:
    table = study.sets[name]
    try:
        return load_set(
            name,
            table.file,
            folder=study.folder,
            points=table.points,
            references=table.references,
            scale=study.scale_for(name),
            columns=study.columns_for(name),
        )
    except InputError as error:
        raise InputError(f"sets.{name}: {error}") from error
