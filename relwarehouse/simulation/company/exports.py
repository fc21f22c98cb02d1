"""Writes what the company's systems would export at a month's end, each with its own headers and formats."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from relwarehouse.simulation.company.catalogue import CONTRACT_MONTHS, REPAIRS
from relwarehouse.simulation.company.dates import FIRST_BUILD
from relwarehouse.simulation.company.master_data import master_data
from relwarehouse.simulation.company.records import Company

_BUILD_HEADERS = {
    "serial": "Serial Number",
    "variant": "Material",
    "family": "Product Family",
    "plant": "Plant",
    "built": "Production Date",
    "revision": "Revision Level",
}
_REGISTRATION_HEADERS = {
    "serial": "Serial No",
    "sold": "Delivery Date",
    "dealer": "Dealer",
    "market": "Country",
    "customer": "Customer Type",
}
_CLAIM_HEADERS = {
    "claim_id": "Claim No",
    "claim_type": "Claim Type",
    "status": "Status",
    "serial": "Serial Number",
    "failed": "Failure Date",
    "repaired": "Repair Date",
    "received": "Received Date",
    "dealer": "Dealer",
    "currency": "Currency",
    "hour_meter": "Hour Meter",
    "code": "Damage Code",
    "complaint": "Complaint",
    "cause": "Cause",
    "correction": "Correction",
}
_ITEM_HEADERS = {
    "claim_id": "Claim No",
    "item": "Item",
    "item_type": "Item Type",
    "part": "Part Number",
    "quantity": "Qty",
    "is_causal": "Causal Part",
    "amount": "Amount",
    "currency": "Currency",
    "posted": "Entered On",
}
_GERMAN_MARKS = str.maketrans(",.", ".,")


def write_exports(company: Company, folder: Path, as_of: pd.Timestamp, since: pd.Timestamp = FIRST_BUILD) -> None:
    """Write the records that were entered or changed from `since` to `as_of`, with their relwarehouse.toml."""
    folder.mkdir(parents=True, exist_ok=True)
    units, month = company.units, f"{as_of:%Y%m}"
    built = units[units["built"].between(since, as_of)]
    builds = built.assign(revision=np.where(built["has_heater_fix"], "C", "B"))
    _write_from_erp(_with_headers(builds, _BUILD_HEADERS), folder / f"ZPP_BUILD_{month}.csv")
    _write_from_erp(_fitted_parts(built), folder / f"ZPP_GENEALOGY_{month}.csv")
    _write_from_erp(_claim_headers(company.claims, since, as_of), folder / f"ZWTY_HEADER_{month}.csv")
    _write_from_erp(_claim_items(company.items, since, as_of), folder / f"ZWTY_ITEMS_{month}.csv")
    registrations = _with_headers(units[units["registered"].between(since, as_of)], _REGISTRATION_HEADERS)
    _write_workbook(registrations, folder / f"Registrations_{month}.xlsx", as_of)
    with_contract = units.loc[units["has_contract"] & (units["sold"] <= as_of), "serial"]
    contracts = ["Serial No,Total Months", *(f"{serial},{CONTRACT_MONTHS}" for serial in with_contract)]
    for name, lines in {"Extended_contracts.csv": contracts, **master_data(company.story)}.items():
        (folder / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
    shutil.copyfile(Path(__file__).with_name("relwarehouse.toml"), folder / "relwarehouse.toml")


def _fitted_parts(units: pd.DataFrame) -> pd.DataFrame:
    month = units["built"].dt.strftime("%y%m")
    suppliers_and_batches = {
        "inlet valve": ("Valvotec", units["valve_batch"]),
        "control board": (units["board_supplier"], "EB-" + month),
        "wash pump": ("Hydra", "PB-" + month),
    }
    parts = [
        pd.DataFrame(
            {
                "Serial Number": units["serial"],
                "Part Number": REPAIRS[component].part,
                "Supplier": supplier,
                "Supplier Batch": batch,
            }
        )
        for component, (supplier, batch) in suppliers_and_batches.items()
    ]
    return pd.concat(parts).sort_index(kind="stable")


def _claim_headers(claims: pd.DataFrame, since: pd.Timestamp, as_of: pd.Timestamp) -> pd.DataFrame:
    changed = claims[claims["received"].between(since, as_of) | claims["decided"].between(since, as_of)]
    status = np.select([changed["decided"] > as_of, changed["is_rejected"]], ["Pending", "Rejected"], "Approved")
    return _with_headers(changed.assign(status=status), _CLAIM_HEADERS)


def _claim_items(items: pd.DataFrame, since: pd.Timestamp, as_of: pd.Timestamp) -> pd.DataFrame:
    posted = items[items["posted"].between(since, as_of)]
    as_typed = posted.assign(is_causal=np.where(posted["is_causal"], "X", ""), amount=posted["amount"].map(_erp_amount))
    return _with_headers(as_typed, _ITEM_HEADERS)


def _erp_amount(amount: float) -> str:
    """German marks and a trailing minus, such as 1.234,50-."""
    digits = f"{abs(amount):,.2f}".translate(_GERMAN_MARKS)
    return f"{digits}-" if amount < 0 else digits


def _with_headers(records: pd.DataFrame, headers: dict[str, str]) -> pd.DataFrame:
    return records[list(headers)].rename(columns=headers)


def _write_from_erp(records: pd.DataFrame, path: Path) -> None:
    records.to_csv(path, sep=";", decimal=",", date_format="%d.%m.%Y", index=False, encoding="cp1252")


def _write_workbook(records: pd.DataFrame, path: Path, created: pd.Timestamp) -> None:
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        # A workbook would carry the time of writing, and the same story must give the same bytes.
        writer.book.set_properties({"created": created})
        records.to_excel(writer, index=False)
