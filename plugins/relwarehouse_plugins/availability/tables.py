"""The result table of `availability`."""

from typing import Annotated, NamedTuple


class Availability(NamedTuple):
    """Repair times and availability. A component's row counts only the failures of that component."""

    failures: Annotated[float, "Number of failures, including repeat failures."]
    repairs: Annotated[float, "Failures whose repair has ended; the other repairs are assumed to take as long."]
    mtbf: Annotated[float | None, "Mean time between failures: the time that units worked, divided by the failures."]
    mtbf_lower: Annotated[float | None, "Lower confidence bound on the MTBF."]
    mtbf_upper: Annotated[float | None, "Upper confidence bound on the MTBF."]
    mttr: Annotated[float | None, "Mean time to repair, from the start of a repair to its end."] = None
    mttr_lower: Annotated[float | None, "Lower confidence bound on the MTTR."] = None
    mttr_upper: Annotated[float | None, "Upper confidence bound on the MTTR."] = None
    repair_median: Annotated[float | None, "Time within which half of the repairs end."] = None
    repair_p90: Annotated[float | None, "Time within which 90% of the repairs end."] = None
    mean_down_time: Annotated[float | None, "Mean time from a failure to the end of its repair, with any wait."] = None
    availability: Annotated[float | None, "Share of the time that units work: MTBF / (MTBF + mean down time)."] = None
    availability_lower: Annotated[float | None, "Lower confidence bound on the availability."] = None
    availability_upper: Annotated[float | None, "Upper confidence bound on the availability."] = None
    inherent_availability: Annotated[float | None, "Availability if no repair had to wait: MTBF / (MTBF + MTTR)."] = (
        None
    )
