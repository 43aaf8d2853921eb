from dataclasses import fields

import msgspec
import pytest

from mmas_bench.contenders.solvers import PLACEHOLDERS
from mmas_bench.records.run import KERNELS_ONLY, RunSettings
from mmas_core import Settings
from mmas_core.parameters import Parameters
from mmas_core.settings import resolve


@pytest.mark.parametrize("name", [setting.name for setting in fields(Parameters)])
def test_a_declared_setting_is_stored_and_only_kernels_have_their_own(name):
    resolved = resolve(Settings(), cities=50)
    ours = RunSettings.of(resolved, contender="serial", iterations=1)
    theirs = RunSettings.of(resolved, contender="acotsp", iterations=1, isa=None)
    for settings in (ours, theirs):
        assert msgspec.convert(msgspec.to_builtins(settings), RunSettings) == settings
    assert getattr(ours, name) == getattr(resolved, name) == ours.for_kernel()[name]
    assert (getattr(theirs, name) is None) == (name in KERNELS_ONLY) == (name not in PLACEHOLDERS)
