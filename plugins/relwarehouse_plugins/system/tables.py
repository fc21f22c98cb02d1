"""The rows that `system` stores."""

from typing import Annotated, NamedTuple

Extrapolated = Annotated[bool, "True beyond the oldest age observed."]


class SystemPoint(NamedTuple):
    """The share of products that still work, from their components."""

    age: Annotated[float, "Age."]
    reliability: Annotated[float, "Share that has worked throughout."]
    lower: Annotated[float, "Lower bound, from the components' uncertainty; empty if all parameters are given."]
    upper: Annotated[float, "Upper bound."]
    rolled_up_share: Annotated[float, "Share with a failure of any component, functional or not, by their fits."]
    observed_share: Annotated[float, "The same share from the units' own first failures (Kaplan-Meier)."]
    extrapolated: Extrapolated


class SystemWarranty(NamedTuple):
    """The share of products that would fail within a warranty of each length."""

    age: Annotated[float, "Length of the warranty."]
    failed_share: Annotated[float, "Share that fails at least once by then."]
    lower_share: Annotated[float, "Lower bound."]
    upper_share: Annotated[float, "Upper bound."]
    ratio: Annotated[float, "The share as a multiple of that under the loaded warranty, or else at the first age."]
    extrapolated: Extrapolated


class SystemLife(NamedTuple):
    """The product's mean life, and the ages by which 1%, 5%, 10% and 50% have failed."""

    measure: Annotated[str, "mean, b1, b5, b10 or b50."]
    life: Annotated[float, "The age."]
    lower: Annotated[float, "Lower bound on a B-life."]
    upper: Annotated[float, "Upper bound on a B-life."]
    extrapolated: Extrapolated


class SystemComponent(NamedTuple):
    """Each component and subsystem at each age of interest."""

    age: Annotated[float, "Age."]
    rank: Annotated[int | None, "Place by criticality; empty for a subsystem."]
    component: Annotated[str, "The component, subsystem or block."]
    parent: Annotated[str | None, "The subsystem or block that holds it."]
    basis: Annotated[str, "Where its reliability comes from."]
    failures: Annotated[float | None, "First failures behind it."]
    reliability: Annotated[float, "Of one piece, if a block names it several times."]
    birnbaum: Annotated[float, "Birnbaum importance: the chance that the product depends on this piece."]
    criticality: Annotated[float, "Of the products that have failed, the share that would work but for this piece."]
    gain_if_removed: Annotated[float, "Rise in the product's reliability if it never failed."]
    gain_if_improved: Annotated[float, "Rise if its hazard were cut by the stated improvement (half by default)."]
