"""Makes a summary say that it is about a slice."""

from dataclasses import dataclass

from relwarehouse.report.parts.findings import Summary


@dataclass(frozen=True)
class _SliceSummary(Summary):
    condition: str = ""

    @property
    def headline(self) -> str:
        return f"Only the units where {self.condition}. {super().headline}"


def with_condition(summary: Summary, condition: str | None) -> Summary:
    """The summary with the condition, if there is one, at the start of its headline."""
    return _SliceSummary(**vars(summary), condition=condition) if condition else summary
