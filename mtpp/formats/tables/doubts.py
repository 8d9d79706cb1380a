"""Lines of a price grid that are read as a product or a market, and yet may be something else.

Where no table lists the products or the markets, any line of numbers could be one. So these are kept, and
named in a warning. `values` has a row for each name, with NaN or inf for no number.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mtpp.formats.tables import words
from mtpp.formats.tables.cells import heading
from mtpp.formats.tables.totals import SAMPLE, TOLERANCE
from mtpp.problem.validation import Floats, nearly_whole

Doubts = Iterator[tuple[int, str]]


def doubtful_lines(names: Sequence[str], values: Floats, *, of_markets: bool) -> dict[int, str]:
    """Return what is odd about each line, by its position."""
    sample = np.where(np.isfinite(values[:, :SAMPLE]), values[:, :SAMPLE], np.nan)
    doubts = [*_statistics(sample), *_codes(sample), *_by_name(names, of_markets)]
    doubts += _quantities(sample) if of_markets else _degrees(sample)
    return dict(reversed(doubts))


def _by_name(names: Sequence[str], of_markets: bool) -> Doubts:
    telling = words.NO_MARKET_WORDS if of_markets else words.NO_PRODUCT_WORDS
    found = [at for at, name in enumerate(names) if not telling.isdisjoint(heading(name).split())]
    # A word that all have, as in "A price, B price", says nothing about one of them.
    shared = set.intersection(*(set(heading(names[at]).split()) for at in found)) if found else set()
    for at in found:
        if len(found) < len(names) or not telling.isdisjoint(set(heading(names[at]).split()) - shared):
            yield at, "has a name that suggests other numbers than prices"


def _statistics(values: Floats) -> Doubts:
    """One of the last lines may be worked out from those before it."""
    for at in range(max(2, len(values) - 4), len(values)):
        stated = ~np.isnan(values[at])
        line, before = values[at, stated], values[:at, stated]
        least, most = np.fmin.reduce(before), np.fmax.reduce(before)
        # Equal prices are common, so a line that repeats another one says nothing.
        if np.count_nonzero(least < most) < 2 or (before == line).all(axis=1).any():
            continue
        mean = np.nansum(before, axis=0) / np.maximum(np.count_nonzero(~np.isnan(before), axis=0), 1)
        # The likelier a match is by chance, the more cells must match.
        results = {
            "average": (mean, 2),
            "range": (most - least, 4),
            "lowest": (least, 5),
            "highest": (most, 5),
        }
        for name, (result, cells) in results.items():
            if len(line) >= cells and np.allclose(line, result, 1e-9, TOLERANCE):
                yield at, f"is the {name} of those before it"


def _codes(values: Floats) -> Doubts:
    """A telephone number or a bar code dwarfs every price."""
    least = np.nan_to_num(np.fmin.reduce(values, axis=1))
    large = least >= 1e7
    others = np.nan_to_num(values[~large]).max(initial=0)
    for at in np.flatnonzero(large & (least > 1e4 * others)).tolist() if others else ():
        yield at, "has numbers that look like codes, far above all prices"


def _degrees(values: Floats) -> Doubts:
    """Coordinates have more decimals than prices, and differ little from market to market."""
    fine = (~nearly_whole(100 * np.nan_to_num(values))).any(axis=1)
    if values.shape[1] > 1 and fine.sum() == 2 < len(values):
        pair = values[fine]
        if (pair <= 180).all() and (np.ptp(pair, axis=1) < pair.min(axis=1) / 5).all():
            yield from (
                (at, "has numbers that look like coordinates") for at in np.flatnonzero(fine).tolist()
            )


def _quantities(values: Floats) -> Doubts:
    """The first or last line may hold small whole numbers, where the prices have cents."""
    whole = nearly_whole(np.nan_to_num(values))
    for at in (0, len(values) - 1) if len(values) > 1 and values.shape[1] > 1 else ():
        priced = ~np.isnan(np.delete(values, at, axis=0))
        with_cents = np.count_nonzero(~np.delete(whole, at, axis=0))
        if whole[at].all() and (values[at] <= 100).all() and with_cents > max(2, 0.7 * priced.sum()):
            yield at, "has small whole numbers that look like quantities, which need the heading 'demand'"
