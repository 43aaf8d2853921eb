"""This module finds steps in noisy series of results, and tests each against the noise.

asv's `step_detect` fits a series with constant levels, at a penalty for each step. Its
`detect_steps` chooses that penalty in a way that needs a long series: it finds steps in most series
of three noisy values, and misses most clear steps in a series of ten. So the fit is made here with
a low penalty, and the steps that it proposes must then pass a t-test:

1. The weakest step is removed until each that is left is significant. The test is corrected
   (Bonferroni) for every place in every series at which a step could have been found.
2. A short series says little about its own noise. So series in the same unit share what they know,
   as far as their noise is alike. This is the moderated t-test of Smyth (2004).
3. A step that fits a neighbouring place almost as well moves there, if more series have one there.

Values are compared as logarithms, since the noise of a time grows with the time.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]

# The chance of a false step anywhere in a history of plain noise. The aim is under 5%, and the
# margin is for the noise being estimated from the same results.
_FALSE_ALARM_CHANCE = 0.01
_FIRST_PASS_CHANCE = 0.1  # for each series, in the pass that only serves to estimate the noise
_KNOWN_PLACE_CHANCE = 0.01  # for a change that is looked for at one given place
_POWER = 0.9  # the chance of finding a step of the size that `smallest_found` returns

_PENALTY = 2  # for each step of asv's fit, in standard deviations of the noise
_QUARTILE_OF_DIFFERENCES = 0.45  # the lower quartile of |a - b|, for standard normal a and b
_HALF_WIDTH_OF_99_PERCENT = 2.576  # in standard deviations
_LEAST_NOISE = 2e-4  # so that a series of equal values has some

_FEWEST_SERIES_TO_SHARE = 4
_CONFIDENCE_IN_SPREAD = 0.85
_MOST_SHARED_DEGREES = 30
_MOST_DEGREES_OF_A_SPIKE = 6  # timings have outliers, so a lone result is judged by heavy tails
_FEWEST_RESULTS_FOR_CORRELATION = 12
_MOST_CORRELATION = 0.8
_VOTES_FOR_ANY_COMMIT = 0.02  # the support for a commit at which no other series has a step
_SURE_LOG_ODDS = 3  # of a step's commit against the next best, which is 20 to 1


@dataclass(frozen=True, kw_only=True)
class CaseResults:
    """The results of one case, oldest first. There are at least three."""

    commits: list[str]
    values: Floats
    half_widths: Floats  # of asv's 99% confidence intervals; NaN where there is none
    unit: str
    least_change: float  # as a share of the level; a smaller change is not reported


class _Variance(NamedTuple):
    """An estimate of the noise's variance, and its degrees of freedom."""

    value: float
    degrees: float


_NOTHING_KNOWN = _Variance(0, 0)


class Change(NamedTuple):
    """The difference between two levels of a series, on the scale of `Fit.scaled`."""

    size: float
    error: float  # the standard error of `size`
    degrees: float

    @property
    def is_significant(self) -> bool:
        """Whether it is more than noise, given that its place was chosen beforehand."""
        return abs(self.size) > _critical_t(self.degrees, _KNOWN_PLACE_CHANCE) * self.error


class Fit:
    """A series divided into levels. `starts` has the index of each result that follows a step."""

    def __init__(self, measurements: CaseResults) -> None:
        self.measurements = measurements
        values = measurements.values
        self.is_logarithmic = bool(values.min() > 0)
        scale = values if self.is_logarithmic else np.abs(values).max() or 1
        self.scaled = np.log(values) if self.is_logarithmic else values / scale
        # asv's interval covers only the noise within one run, so it is no more than a lower limit.
        errors = np.nan_to_num(measurements.half_widths / scale) / _HALF_WIDTH_OF_99_PERCENT
        self._least_variance = max(_LEAST_NOISE, float(np.median(errors))) ** 2

        quartile = np.quantile(np.abs(np.diff(self.scaled)), 0.25, method="lower")
        rough_noise = max(_LEAST_NOISE, float(quartile) / _QUARTILE_OF_DIFFERENCES)
        # A result counts for less only if its interval is unusually wide, since widths are noisy.
        usual_error = max(rough_noise, 2 * math.sqrt(self._least_variance))
        weights = usual_error / np.maximum(usual_error, errors)
        self._precisions = weights**2
        self._proposed = _propose_starts(self.scaled, weights, _PENALTY * rough_noise)
        self.starts = list(self._proposed)
        self.unsure_starts: set[int] = set()
        self._shared = _NOTHING_KNOWN
        self._chance = _FIRST_PASS_CHANCE
        self.shared_correlation: float | None = None  # takes the place of the series' own

    @property
    def bounds(self) -> list[int]:
        """The index at which each level starts, followed by the number of results."""
        return [0, *self.starts, len(self.scaled)]

    def level(self, start: int, end: int) -> float:
        """Return the mean of the results in this range, in their own unit."""
        if self.is_logarithmic:
            return math.exp(self._mean(start, end))
        values = self.measurements.values[start:end]
        return float(np.average(values, weights=self._precisions[start:end]))

    def change_between(self, earlier: int, later: int) -> Change:
        """Return the change from the level up to one result, to the level from a later one on.

        It does not matter whether a step was found between the two.
        """
        starts = sorted({*self.starts, earlier + 1, later})
        means, variances, degrees = self._levels(starts)
        before, after = starts.index(earlier + 1), starts.index(later) + 1
        error = math.sqrt(variances[before] + variances[after])
        return Change(float(means[after] - means[before]), error, degrees)

    def smallest_found(self, index: int) -> float:
        """Return the size of a lone step before this result that would probably be found."""
        variance = self._moderated(self.own_variance())
        lengths = np.diff([0, index, len(self.scaled)])
        inflations = self._inflations(self._residuals(self.bounds), lengths)
        error = math.sqrt(variance.value * float((inflations / lengths).sum()))
        degrees = max(1, variance.degrees - 1)  # the step would take one
        critical = _critical_t(degrees, self._chance)
        # The estimate of the noise varies too, which matters when it rests on few results.
        spread = math.sqrt(1 + critical**2 / (2 * degrees))
        size = (critical + float(special.ndtri(_POWER)) * spread) * error
        return max(size, self.measurements.least_change)

    def own_variance(self) -> _Variance:
        """Return the variance of the results around their levels."""
        return self._variance_of(self._residuals(self.bounds), len(self.starts))

    def own_correlation(self) -> float:
        """Return the correlation of the noise of neighbouring results."""
        return _correlation(self._residuals(self.bounds))

    def keep_significant_steps(self, chance: float, shared: _Variance) -> None:
        """Keep those of asv's proposed steps that noise would give with at most this chance."""
        self._chance = chance
        self._shared = shared
        self.starts = list(self._proposed)
        while self.starts:
            means, variances, degrees = self._levels(self.starts)
            sizes = np.abs(np.diff(means))
            errors = np.sqrt(variances[:-1] + variances[1:])
            if degrees == 0:  # every result is a level of its own
                del self.starts[int(sizes.argmin())]
                continue
            needed = np.maximum(
                self._critical_values(degrees) * errors, self.measurements.least_change
            )
            if (sizes >= needed).all():
                return
            # Among the steps that fail, the one that explains least goes first.
            strengths = np.where(sizes < needed, sizes / errors, np.inf)
            del self.starts[int(strengths.argmin())]

    def misfits(self, position: int) -> dict[int, float]:
        """Return how badly step number `position` fits each index between the steps beside it.

        A misfit is the log-likelihood that is lost against the best index.
        """
        first, start, end = self.bounds[position : position + 3]
        values = self.scaled[first:end]
        # This is what it costs each result to belong to the earlier level, and not the later one.
        costs = (values - self._mean(first, start)) ** 2 - (values - self._mean(start, end)) ** 2
        variance = self._moderated(self.own_variance()).value
        misfits = np.cumsum(costs * self._precisions[first:end])[:-1] / (2 * variance)
        return dict(enumerate((misfits - misfits.min()).tolist(), start=first + 1))

    def _mean(self, start: int, end: int) -> float:
        return float(np.average(self.scaled[start:end], weights=self._precisions[start:end]))

    def _means(self, bounds: list[int]) -> tuple[Floats, Floats]:
        """Return each level's mean, and how many results of full weight it is worth."""
        counts = np.add.reduceat(self._precisions, bounds[:-1])
        return np.add.reduceat(self.scaled * self._precisions, bounds[:-1]) / counts, counts

    def _residuals(self, bounds: list[int]) -> Floats:
        means, _ = self._means(bounds)
        deviations = self.scaled - np.repeat(means, np.diff(bounds))
        residuals: Floats = deviations * np.sqrt(self._precisions)
        return residuals

    def _variance_of(self, residuals: Floats, step_count: int) -> _Variance:
        degrees = len(residuals) - step_count - 1
        variance = float(residuals @ residuals) / max(1, degrees)
        return _Variance(max(variance, _LEAST_NOISE**2), degrees)

    def _moderated(self, own: _Variance) -> _Variance:
        """Return the series' variance, raised towards that of its like if that is higher."""
        degrees = own.degrees + self._shared.degrees
        total = own.value * own.degrees + self._shared.value * self._shared.degrees
        return _Variance(max(total / max(1, degrees), own.value, self._least_variance), degrees)

    def _levels(self, starts: list[int]) -> tuple[Floats, Floats, float]:
        """Return each level's mean, the variance of that mean, and the degrees of freedom."""
        bounds = [0, *starts, len(self.scaled)]
        means, counts = self._means(bounds)
        residuals = self._residuals(bounds)
        own = self._variance_of(residuals, len(starts))
        variance = self._moderated(own)

        inflations = self._inflations(residuals, np.diff(bounds))
        return means, variance.value * inflations / counts, variance.degrees

    def _inflations(self, residuals: Floats, lengths: NDArray[np.int_]) -> Floats:
        """Return by what factor correlated noise raises the variance of each level's mean.

        On a host whose speed wanders, neighbouring results are alike, so they tell less.
        """
        correlation = self.shared_correlation
        if correlation is None:
            correlation = _correlation(residuals)
        inflations: Floats = 1 + 2 * correlation / (1 - correlation) * (1 - 1 / lengths)
        return inflations

    def _critical_values(self, degrees: float) -> Floats:
        """Return the t that each step must reach."""
        is_spike = np.diff(self.bounds) == 1
        is_spike[-1] = False  # nothing shows that the newest level will not last
        # The more steps a fit has, the more of the noise it can pass off as steps.
        chance = self._chance / len(self.starts) ** 2
        return np.where(
            is_spike[:-1] | is_spike[1:],
            _critical_t(min(degrees, _MOST_DEGREES_OF_A_SPIKE), chance),
            _critical_t(degrees, chance),
        )


def find_steps(all_measurements: Sequence[CaseResults], place_count: int) -> list[Fit]:
    """Return the fit of each series of one machine and environment.

    `place_count` is the number of pairs of neighbouring results in the whole report.
    """
    fits = [Fit(measurements) for measurements in all_measurements]
    fits_by_unit: dict[str, list[Fit]] = {}
    for fit in fits:
        fit.keep_significant_steps(_FIRST_PASS_CHANCE / (len(fit.scaled) - 1), _NOTHING_KNOWN)
        fits_by_unit.setdefault(fit.measurements.unit, []).append(fit)
    chance = _FALSE_ALARM_CHANCE / place_count
    for alike in fits_by_unit.values():
        shared = _shared_variance([fit.own_variance() for fit in alike])
        for fit in alike:
            fit.keep_significant_steps(chance, shared)
        if len(alike) >= _FEWEST_SERIES_TO_SHARE:
            # A false step hides the correlation that caused it, but only in its own series.
            correlation = float(np.median([fit.own_correlation() for fit in alike]))
            for fit in alike:
                fit.shared_correlation = correlation
                fit.keep_significant_steps(chance, shared)
    _place_steps(fits)
    return fits


def _propose_starts(values: Floats, weights: Floats, penalty: float) -> list[int]:
    """Return the index of each result that follows a step in asv's fit."""
    # Importing asv takes half a second, which a report without a history need not wait for.
    from asv.step_detect import solve_potts_approx

    ends, _, _ = solve_potts_approx(values.tolist(), weights.tolist(), gamma=penalty)
    return list(ends[:-1])


def _correlation(residuals: Floats) -> float:
    """Return the correlation of neighbouring residuals, or 0 if there are too few to tell."""
    count = len(residuals)
    squares = float(residuals @ residuals)
    if count < _FEWEST_RESULTS_FOR_CORRELATION or squares < _LEAST_NOISE**2:
        return 0
    estimate = float(residuals[1:] @ residuals[:-1]) / squares
    unbiased = estimate + (1 + 3 * estimate) / count
    return min(max(0, unbiased), _MOST_CORRELATION)


def _critical_t(degrees: float, chance: float) -> float:
    """Return the size that Student's t exceeds with this chance, in either direction."""
    return -float(special.stdtrit(degrees, chance / 2))


def _shared_variance(variances: list[_Variance]) -> _Variance:
    """Return the typical variance of these series, with more degrees the more alike they are.

    The moments of the variances' logarithms are matched to those of a scaled F distribution.
    """
    if len(variances) < _FEWEST_SERIES_TO_SHARE:
        return _NOTHING_KNOWN
    halves = np.array([variance.degrees for variance in variances]) / 2
    logs = np.log([variance.value for variance in variances])
    logs += np.log(halves) - special.digamma(halves)
    spread = float(logs.var(ddof=1))
    # The spread of a few series is uncertain, so its upper confidence limit is taken.
    spread *= (len(logs) - 1) / float(special.chdtri(len(logs) - 1, _CONFIDENCE_IN_SPREAD))
    excess = spread - float(special.polygamma(1, halves).mean())

    candidates = np.linspace(0.1, min(_MOST_SHARED_DEGREES / 2, halves.sum() / 2), 300)
    half = float(candidates[np.abs(special.polygamma(1, candidates) - excess).argmin()])
    return _Variance(math.exp(logs.mean() + special.digamma(half)) / half, 2 * half)


def _place_steps(fits: list[Fit]) -> None:
    """Move each step to its most probable commit, given the steps of the other series.

    Otherwise, of many series that one commit changed, noise would put a few on its neighbours.
    """
    votes: Counter[str] = Counter()
    for fit in fits:
        for position in range(len(fit.starts)):
            misfits = fit.misfits(position)
            fit.starts[position] = min(misfits, key=misfits.__getitem__)
            votes[fit.measurements.commits[fit.starts[position]]] += 1

    for fit in fits:
        commits = fit.measurements.commits
        for position, start in enumerate(fit.starts):
            votes[commits[start]] -= 1  # a step is no evidence for itself
            costs = {
                index: misfit - math.log(votes[commits[index]] + _VOTES_FOR_ANY_COMMIT)
                for index, misfit in fit.misfits(position).items()
            }
            best, *others = sorted(costs, key=costs.__getitem__)
            fit.starts[position] = best
            votes[commits[best]] += 1
            if others and costs[others[0]] - costs[best] < _SURE_LOG_ODDS:
                fit.unsure_starts.add(best)
