"""Rows and columns that sum up the others, and so are neither a product nor a place."""

import re
from collections.abc import Container, Sequence

import numpy as np

from mtpp.formats.tables.cells import heading
from mtpp.formats.tables.words import MAY_BE_TOTALS, TOTAL_STEMS, is_delivery, mentions_total
from mtpp.problem.validation import Floats, nearly_whole

IS_A_TOTAL = "It is taken for a total."
# Totals are often rounded to the cent.
TOLERANCE = 0.0101
# So many columns are evidence enough, also in a large table.
SAMPLE = 30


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
    """Return a first or last row that is the sum of the others, and whether that can hardly be chance.

    A row of delivery fees may be part of the sum or not, and may stand below it.
    """
    ends = {0, len(names) - 2, len(names) - 1}
    fees = [at for at in ends if at >= 0 and is_delivery(names[at])]
    for rows in (np.arange(len(names)), np.delete(np.arange(len(names)), fees))[: 1 + bool(fees)]:
        for at in (int(rows[-1]), int(rows[0])) if len(rows) > 2 else ():
            others = rows[rows != at]
            if names[at] in known or at in fees or (counts := _summands(values, at, others, weights)) is None:
                continue
            if (counts >= 3).sum() >= 2 or (counts >= 6).any():
                return at, True
            if (counts >= 2).sum() >= 2 or (counts >= 4).any():
                has_cents = not nearly_whole(10 * values[at, np.isfinite(values[at])]).all()
                return at, has_cents or _stands_out(names[at], [names[i] for i in others.tolist()])
    return None


def subtotals(names: Sequence[str], values: Floats, known: Container[str]) -> tuple[list[int], bool]:
    """Return the rows that each add up a group above or below them, and whether that can hardly be chance.

    The groups follow each other from one end of the table. A few rows may be left over, as tax and a sum are.
    """
    for order in (range(len(names)), range(len(names) - 1, -1, -1)):
        found, terms = _group_sums(values, order)
        left = order[order.index(found[-1]) + 1 :] if found else order
        if not found or len(left) > 3 or any(names[at] in known for at in found):
            continue
        if len(found) > 1 and left and _summands(values, left[0], np.array(found), None) is not None:
            found.append(left[0])
        # Each further sum that holds, and each further term in it, makes chance less likely.
        if len(found) > 1 and len(terms) >= 4:
            return found, True
        if left and order.step > 0 and len(terms) >= 2:
            others = [name for at, name in enumerate(names) if at < found[0]]
            return found, sum(terms) >= 9 or _stands_out(names[found[0]], others)
    return [], False


def _group_sums(values: Floats, order: range) -> tuple[list[int], list[int]]:
    """Return the rows that add up all since the last such row, and the number of terms in each such sum."""
    sample = np.nan_to_num(values[:, :SAMPLE], posinf=0)
    largest, found, terms, start = sample.max(axis=0, initial=0), [], [], 0
    total = np.zeros(sample.shape[1])
    for step, at in enumerate(order):
        if (total > largest + TOLERANCE).any():
            break
        counts = None
        if step - start > 1 and (abs(total - sample[at]) <= TOLERANCE).all():
            counts = _summands(values, at, np.array(order[start:step]), None)
        if counts is not None and (counts > 1).any():
            found.append(at)
            terms += counts[counts > 1].tolist()
            total, start = np.zeros_like(total), step + 1
        else:
            total += sample[at]
    return found, terms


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
    """Whether a name suggests a total, or alone has capitals, ends in a colon or has no Latin letter."""
    styles = (
        lambda word: word.isupper() and len(word) > 3,
        lambda word: word[:1].isupper(),
        lambda word: word.endswith(":"),
        lambda word: not re.search("[A-Za-z]", word),
    )
    if set(heading(name).split()) <= MAY_BE_TOTALS or TOTAL_STEMS.search(heading(name)):
        return True
    return any(style(name) and not any(map(style, others)) for style in styles)
