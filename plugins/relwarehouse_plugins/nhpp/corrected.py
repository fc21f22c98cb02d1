"""Corrects the histories of claims for reporting lag and usage limits. See docs/corrections.md."""

from collections.abc import Callable

import numpy as np

from relwarehouse_plugins._common.numbers import Floats
from relwarehouse_plugins.nhpp.histories import Correction, Histories


def corrected_histories(
    histories: Histories, split: Callable[[Floats, Floats], tuple[Floats, Floats]], counted: Floats, has_limit: bool
) -> Histories:
    """`split` is that of the group's completeness, and `counted` is the share of each row of failures that counts."""
    kept = counted > 0
    # As a complex number, an (entry, end) pair can be sorted and matched.
    pairs = np.append(histories.entry + 1j * histories.end, (histories.system_entry + 1j * histories.system_end)[kept])
    windows, index = np.unique(pairs, return_inverse=True)
    of_windows, of_failures = np.split(index, [len(histories.entry)])
    systems = np.bincount(of_windows, histories.systems, len(windows)).astype(float)
    ages, shares = split(windows.real, windows.imag)
    is_seen = (shares > 0) & (systems > 0)[:, None]
    seen, index = np.unique((windows.real[:, None] + 1j * ages)[is_seen], return_inverse=True)
    return Histories(
        entry=seen.real,
        end=seen.imag,
        systems=np.bincount(index, (systems[:, None] * shares)[is_seen]).astype(float),
        system=histories.system[kept],
        age_from=histories.age_from[kept],
        age_to=histories.age_to[kept],
        count=(histories.count * counted)[kept],
        system_entry=histories.system_entry[kept],
        system_end=histories.system_end[kept],
        ends_observation=histories.ends_observation[kept],
        correction=Correction(windows.real, windows.imag, systems, ages, shares, of_failures, has_limit),
    )
