"""Stores the reporting currency, in which every amount is given."""

import re

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import excerpt


def checked_currency(db: Database, name: str) -> str:
    """The code in capitals. It is refused if the loaded exchange rates cannot be restated in that currency."""
    code = str(name).strip().upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise RelwarehouseError(
            f"The currency {excerpt(str(name))} is not a code of three letters, such as EUR or USD."
        )
    earlier = db.value("select currency from warehouse_info")
    rated = db.column(f"select distinct upper(currency) from {table_of('exchange_rates', displaced_kinds(db))}")
    if earlier not in (None, code) and rated and not {earlier, code} <= set(rated):
        raise RelwarehouseError(
            f"The reporting currency is {earlier}, and the exchange rates are per {earlier}. To report in {code}, "
            f"first load rates that include {code}, and {earlier} itself, all against the same currency."
        )
    return code


def save_currency(db: Database, name: str | None) -> None:
    """Make this the warehouse's reporting currency. None leaves it as it is."""
    if name is not None:
        db.run("update warehouse_info set currency = ?", [checked_currency(db, name)])
