"""The rows that `fmea` stores."""

from typing import Annotated, NamedTuple


class FmeaRow(NamedTuple):
    """The worksheet, with occurrence from the field. Severity and detection are its authors' judgement."""

    item: Annotated[str | None, "The part or function."]
    subject: Annotated[str, "The failure mode."]
    severity: Annotated[int | None, "From the worksheet."]
    occurrence: Annotated[int | None, "From the field rate, else from the worksheet."]
    detection: Annotated[int | None, "From the worksheet."]
    rpn: Annotated[int | None, "Severity times occurrence times detection; empty if any is missing."]
    criticality: Annotated[int | None, "Severity times occurrence."]
    occurrence_from: Annotated[str | None, "field or worksheet."]
    worksheet_occurrence: Annotated[int | None, "What the worksheet's authors expected."]
    field_says: Annotated[str | None, "higher or lower if the bounds rule out the worksheet's rating, else agrees."]
    claims: Annotated[float | None, "Claims with its codes, at any age."]
    age: Annotated[float | None, "Age at which the rate is read."]
    per_1000: Annotated[float | None, "Units in 1,000 that fail so by that age (Kaplan-Meier)."]
    per_1000_lower: Annotated[float | None, "Lower bound on the rate."]
    per_1000_upper: Annotated[float | None, "Upper bound on the rate."]
    failure_codes: Annotated[str | None, "Codes that the mode covers."]
    causes: Annotated[str | None, "What brings it about."]
    local_effect: Annotated[str | None, "Effect on the item."]
    next_effect: Annotated[str | None, "Effect one level up."]
    end_effect: Annotated[str | None, "Effect on the product."]
    detection_method: Annotated[str | None, "How it is found."]
    actions: Annotated[str | None, "What is to be done."]
    leads_to: Annotated[str | None, "Modes that it can bring on."]
    chain_severity: Annotated[int | None, "Worst severity of it and of all that it can lead to."]
    note: Annotated[str | None, "Why it has no field rate, and which codes it shares."]


class UncoveredCode(NamedTuple):
    """Failure codes from the field that no mode of the worksheet covers."""

    subject: Annotated[str, "The failure code."]
    description: Annotated[str | None, "What it means."]
    claims: Annotated[float, "Its claims."]
    share: Annotated[float, "Their share of the claims that were failures."]
    occurrence: Annotated[int | None, "The rating that its field rate earns."]
    age: Annotated[float | None, "Age at which the rate is read."]
    per_1000: Annotated[float | None, "Units in 1,000 that fail so by that age."]
