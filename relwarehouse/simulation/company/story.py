"""What is planted in the simulated company's records."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Story:
    """The company's size, and what there is to find. A factor of 1, or a share of 0, takes that finding out.

    A factor multiplies a hazard, except for `labour_factor`.
    """

    seed: int = 2026
    units: int = 60_000
    pump_months: int = 60  # of cover on the wash pump, in every market
    bad_batch: str = "VB-2309-K"  # of inlet valves, in 22% of the units built over four months
    bad_batch_from: str = "2023-09-20"
    bad_batch_factor: float = 15
    heater_fix_from: str = "2023-03-17"  # in plant DE01, and eight weeks later in PL01
    heater_fix_factor: float = 0.4
    hot_factor: float = 2  # on control boards in the hot markets
    supplier_factor: float = 1.5  # on control boards from Sinotec
    bad_dealer: str = "D-DE07"
    phantom_share: float = 0.22  # of that dealer's units get an invented claim
    labour_factor: float = 1.7  # on the hours that the dealer books
    new_mode_from: str = "2024-02-01"  # rinse arms crack in units of `new_mode_family` built from this date on
    new_mode_family: str = "UC"
