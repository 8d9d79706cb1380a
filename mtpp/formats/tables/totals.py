"""Rows and columns that sum up the others, and so are neither a product nor a place."""

from collections.abc import Container, Sequence

import numpy as np

from mtpp.formats.tables.words import mentions_total
from mtpp.problem.validation import Floats

IS_A_TOTAL = "It is taken for a total."
# Totals are often rounded to the cent.
TOLERANCE = 0.0101


def named_totals(
    names: Sequence[str], values: Floats, known: Container[str], weights: Floats | None = None
) -> list[int]:
    """Return the rows that have a word for a total in their name, and add up all rows or those beside them.

    `values` has a row for each name, with NaN or inf for no number. `known` names are never totals.
    """
    suspects = [at for at, name in enumerate(names) if name not in known and mentions_total(name)]
    totals: list[int] = []
    for at in suspects:
        before = max((other for other in suspects if other < at), default=-1)
        after = min((other for other in suspects if other > at), default=len(names))
        groups = (
            np.delete(np.arange(len(names)), suspects),
            np.delete(np.arange(len(names)), [*totals, at]),
            np.arange(before + 1, at),
            np.arange(at + 1, after),
        )
        if any(len(group) and _summands(values, at, group, weights) is not None for group in groups):
            totals.append(at)
    return totals


def unnamed_total(
    names: Sequence[str], values: Floats, known: Container[str], weights: Floats | None = None
) -> tuple[int, bool] | None:
    """Return a first or last row that is the sum of the others, and whether that can hardly be chance."""
    for at in (len(names) - 1, 0) if len(names) > 2 else ():
        others = np.delete(np.arange(len(names)), at)
        if names[at] in known or (counts := _summands(values, at, others, weights)) is None:
            continue
        sure = (counts >= 3).sum() >= 2 or (counts >= 6).any()
        likely = (counts >= 2).sum() >= 2 or (counts >= 4).any()
        if sure or (likely and at):
            return at, bool(sure or _stands_out(names[at], [names[other] for other in others.tolist()]))
    return None


def _summands(values: Floats, at: int, group: np.ndarray, weights: Floats | None) -> np.ndarray | None:
    """If row `at` is the sum of the group, plain or times the quantities, count the terms in each column."""
    stated = np.flatnonzero(np.isfinite(values[at]))
    # Most rows fail on their first few columns, which saves copying a large table.
    for columns in (stated[:4], stated):
        terms = np.nan_to_num(values[np.ix_(group, columns)], posinf=0)
        sums = [terms.sum(axis=0)] + ([] if weights is None else [np.nan_to_num(weights[group]) @ terms])
        if not len(columns) or not any(
            np.allclose(each, values[at, columns], 1e-9, TOLERANCE) for each in sums
        ):
            return None
    return np.count_nonzero(terms, axis=0)


def _stands_out(name: str, others: list[str]) -> bool:
    """Whether a name alone is in capitals, ends in a colon, or has no Latin letter."""
    styles = (
        lambda word: word.isupper() and len(word) > 3,
        lambda word: word.endswith(":"),
        lambda word: not any(char.isascii() for char in word.replace(" ", "")),
    )
    return any(style(name) and not any(map(style, others)) for style in styles)
