"""This module reads and checks a study's `[kernels.NAME]` tables."""

from typing import Any

from msgspec import Struct, field

from mmas_bench.contenders import acotsp
from mmas_bench.contenders.solvers import split_function
from mmas_bench.contenders.tables import TomlTable
from mmas_bench.contenders.user_parameters import UserParameters, parse_parameters
from mmas_bench.records.settings import SETTINGS
from mmas_core import KERNELS, InputError, Settings
from mmas_core.errors import check_choice, check_integer
from mmas_core.kernels.registry import REGISTRY, kernels_that

MAX_SEED = 2**30  # ACOTSP's generator takes 1 to 2^31 - 2, and each round adds one to the seed.
KERNEL_TABLE_KEYS = ("kernel", *SETTINGS, "heuristic", "parameters")


class KernelTable(Struct, frozen=True, kw_only=True):
    """One `[kernels.NAME]` table, which gives a kernel or ACOTSP a name and settings of its own.

    Attributes
    ----------
    kernel
        The name of the kernel, or of ACOTSP.
    settings
        The settings that the table fixes.
    heuristic
        A Python function that gives the kernel its heuristic, as in "idea.py:eta".
    parameters
        The values of each of that function's parameters. The study runs every combination.
    """

    kernel: str
    settings: dict[str, Any] = field(default_factory=dict)
    heuristic: str | None = None
    parameters: UserParameters = field(default_factory=dict)

    @property
    def is_program(self) -> bool:
        """Whether the table is for ACOTSP, and not for one of this project's kernels."""
        return self.kernel not in KERNELS


def check_values(settings: dict[str, Any]) -> None:
    """Raise InputError if a value is one that no kernel takes."""
    Settings(kernel="serial", **settings)  # this kernel has every variant


def parse_kernel_table(name: str, table: TomlTable) -> KernelTable:
    """Return the table `[kernels.NAME]`, whose keys are known ones, or raise InputError."""
    try:
        return _parsed(name, table)
    except InputError as error:
        raise InputError(f"kernels.{name}: {error}") from error


def _parsed(name: str, table: TomlTable) -> KernelTable:
    choices = (*KERNELS, acotsp.NAME)
    if "kernel" not in table and name not in choices:
        raise InputError(f"the key `kernel` is missing. Set it to one of {', '.join(choices)}")
    for key, value in table.items():
        if isinstance(value, list) and key != "parameters":
            raise InputError(
                f"`{key}` takes only one value in this table. To try several values, put the list "
                "at the top of the study file, before any table"
            )
    kernel = table.get("kernel", name)
    check_choice("kernel", kernel, choices)
    settings = {key: value for key, value in table.items() if key in SETTINGS}
    if kernel == acotsp.NAME:
        _check_keys_of_acotsp(table)
        check_values(settings)
    else:
        Settings(kernel=kernel, **settings)
    check_integer("seed", settings.get("seed", Settings.seed), 1, MAX_SEED)

    heuristic = table.get("heuristic")
    if heuristic is not None:
        _check_heuristic(kernel, heuristic)
    parameters = parse_parameters(table.get("parameters", {}))
    if parameters and heuristic is None:
        raise InputError(
            "`parameters` are passed to the function that `heuristic` names, but the table has no "
            "`heuristic`"
        )
    return KernelTable(kernel=kernel, settings=settings, heuristic=heuristic, parameters=parameters)


def _check_keys_of_acotsp(table: TomlTable) -> None:
    allowed = (*acotsp.SETTINGS_TAKEN, "seed")
    for key in table:
        if key != "kernel" and key not in allowed:
            raise InputError(f"ACOTSP cannot be given `{key}`. It takes {', '.join(allowed)}")


def _check_heuristic(kernel: str, heuristic: object) -> None:
    if not isinstance(heuristic, str):
        raise InputError(
            f'`heuristic` must name a function, as in "idea.py:eta", not {heuristic!r}'
        )
    split_function(heuristic, key="heuristic")
    if not REGISTRY[kernel].has_matrices:
        able = kernels_that(lambda other: other.has_matrices)
        raise InputError(f"the kernel {kernel} takes no heuristic. Use {able}")
