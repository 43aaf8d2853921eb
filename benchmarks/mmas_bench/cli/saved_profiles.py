"""This module reads the JSON that any release of `mmas-bench profile --json` has printed.

The earliest profiles have only the three metrics. Later ones add hot spots with their shares of the
CPU time. Those with the key `run` also have seconds and lines, and name the command and the host.
"""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta, Struct

from mmas_bench.records.record import Host
from mmas_core import InputError
from mmas_core.text import read_text
from mmas_profiling.interface import METRICS, Reading
from mmas_profiling.spots.summary import samples_behind

_LARGEST_NUMBER = 1e15
_Share = Annotated[float, Meta(ge=0, le=1.000001)]  # A sum of rounded times may just exceed 1.
_Amount = Annotated[float, Meta(ge=0, le=_LARGEST_NUMBER)]


class ProfiledRun(Struct, frozen=True, kw_only=True):
    """What was profiled, where, and with how many samples. The field names are keys in the JSON."""

    command: list[str]
    start_after: str | None
    stop_at: str | None
    host: Host
    cpu_seconds: _Amount  # of all threads in the measured region, up to their last samples
    samples: int
    effective_samples: _Amount


class SavedLine(Struct, frozen=True):
    """The parts of a `HotLine` that a comparison needs."""

    location: str
    share: _Share
    inlined_function: str | None = None
    called_from: str | None = None


class SavedSpot(Struct, frozen=True):
    """The parts of a `TimedSpot` that a comparison needs. A plain `HotSpot` lacks the last two."""

    function: str
    location: str
    binary: str
    share: _Share
    share_low: _Share
    share_high: _Share
    effective_samples: _Amount | None = None
    lines: tuple[SavedLine, ...] = ()

    @property
    def file(self) -> str | None:
        """Return the source file in the location, or None if that is a place in a binary."""
        file, _, line = self.location.rpartition(":")
        return file if file and line.isdecimal() else None


class SavedProfile(Struct, frozen=True):
    """A saved profile. `hot_spots` is None if its release did not record any."""

    l1_hit_ratio: Reading
    vector_intensity: Reading
    thread_usage: Reading
    hot_spots: tuple[SavedSpot, ...] | None = None
    run: ProfiledRun | None = None

    @property
    def readings(self) -> dict[str, Reading]:
        """Return the readings by metric."""
        return {metric: getattr(self, metric) for metric in METRICS}

    @property
    def spots(self) -> list[SavedSpot]:
        """Return the hot spots that have any time."""
        return [spot for spot in self.hot_spots or () if spot.share > 0]

    @property
    def effective_samples(self) -> float | None:
        """Return the effective number of samples. Without `run`, the intervals reveal it."""
        if self.run:
            return self.run.effective_samples
        if not self.spots:
            return None
        hottest = self.spots[0]
        return samples_behind(hottest.share, hottest.share_low, hottest.share_high)


def read_profile(path: Path) -> SavedProfile:
    """Return the profile in a file. Raise InputError if the file holds anything else."""
    text = read_text(path)
    try:
        profile = msgspec.json.decode(text, type=SavedProfile)
    except msgspec.ValidationError as error:
        raise _not_a_profile(path, f"its JSON has other contents ({error})") from error
    except (msgspec.DecodeError, RecursionError) as error:
        cause = "it is not one JSON object" if text.strip() else "it is empty"
        raise _not_a_profile(path, cause) from error

    lacks_time = profile.run is not None and profile.run.cpu_seconds == 0
    if profile.spots and (lacks_time or not profile.effective_samples):
        raise _not_a_profile(path, "its hot spots do not fit any number of samples")
    return profile


def _not_a_profile(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is not a saved profile: {cause}. "
        "To save a profile, run `mmas-bench profile --json -- COMMAND > FILE`."
    )
