"""Finds, before any fitting, why the data cannot determine a regression: too few failures, collinearity or separation."""

from collections.abc import Sequence

import numpy as np

from relwarehouse.stats.lives import Floats, Mask
from relwarehouse.stats.stacks import Stack

_FEWEST_FAILURES = 3
_TOLERANCE = 1e-7  # on covariates that are scaled to a spread of 1
_MOST_NAMED = 5


def reason_for_no_estimate(stack: Stack, covariates: Floats, names: Sequence[str], *, has_sigma: bool) -> str | None:
    failures, parameters = stack.failures.sum(), 1 + len(names) + has_sigma
    if not failures:
        return "no failures"
    if failures < (least := max(parameters + 1, _FEWEST_FAILURES)):
        return f"too few failures: {failures:g}, where {least} is the least for this model"
    if (is_constant := np.ptp(covariates, axis=0) == 0).any():
        return f"collinear terms: all the units have the same value of {_named(names, is_constant)}"
    design = standard_design(covariates)[0]
    if len(redundant := _null_space(design)):
        involved = _named(names, np.abs(redundant[:, 1:]).max(axis=0) > 1e-4)
        return f"collinear terms: the effects of {involved} cannot be told apart; leave one out"
    if (direction := _endless_direction(stack, design)) is not None:
        involved = _named(names, np.abs(direction[1:]) > 1e-6) or "the intercept"
        outcome = (
            "had no failure" if (design @ direction).max() > _TOLERANCE else "all failed before they were first seen"
        )
        return f"separation: the units that are set apart by {involved} {outcome}, so the effect has no finite size"
    return None


def standard_design(covariates: Floats) -> tuple[Floats, Floats]:
    """An intercept and the centred, scaled covariates; and the matrix that turns their coefficients into the given ones'."""
    centre, spread = covariates.mean(axis=0), covariates.std(axis=0)
    to_given = np.diag(np.append(1, 1 / spread))
    to_given[0, 1:] = -centre / spread
    return np.column_stack([np.ones(len(covariates)), (covariates - centre) / spread]), to_given


def _null_space(rows: Floats) -> Floats:
    """A row for each direction in which the coefficients can move without changing any of these rows."""
    _, sizes, directions = np.linalg.svd(rows, full_matrices=len(rows) < rows.shape[1])
    return np.asarray(directions[np.count_nonzero(sizes > _TOLERANCE * sizes.max(initial=0)) :])


def _endless_direction(stack: Stack, design: Floats) -> Floats | None:
    """A change of the coefficients along which the likelihood rises for ever, if there is one.

    A failure limits a group's life from above, and any time survived limits it from below. The change must leave the
    groups with both limits alone, and move each of the others away from its one limit.
    """
    has_failure = stack.failures > 0
    has_survival = stack.any((stack.age_from > stack.entry_age) | (stack.age_from == stack.age_to))
    is_held = has_failure & has_survival
    free = _null_space(design[is_held]) if is_held.any() else np.eye(design.shape[1])
    if not len(free):
        return None
    from scipy.optimize import linprog

    away = (np.where(has_failure, -1, 1)[:, None] * design)[~is_held] @ free.T
    best = linprog(-away.sum(axis=0), A_ub=-away, b_ub=np.zeros(len(away)), bounds=(-1, 1))
    return np.asarray(best.x) @ free if (best.fun or 0) < -100 * _TOLERANCE else None


def _named(names: Sequence[str], chosen: Mask) -> str:
    texts = [name for name, is_chosen in zip(names, chosen, strict=True) if is_chosen]
    if len(texts) > _MOST_NAMED:
        texts = [*texts[:_MOST_NAMED], f"{len(texts) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))
