"""Stores the reporting currency, in which every amount is given."""

import re

from relwarehouse.errors import RelwarehouseError
from relwarehouse.store.database import Database, quote_text
from relwarehouse.store.kind_tables import displaced_kinds, table_of
from relwarehouse.wording import excerpt

# How exports write a currency other than by its code. A sign that several neighbours share, such as kr, is not here.
_OTHER_NAMES = {
    "EUR": ("€", "EURO", "EUROS"),
    "GBP": ("£",),
    "USD": ("$", "US$", "U$"),
    "BRL": ("R$", "REAL", "REAIS"),
    "CAD": ("C$", "CA$"),
    "AUD": ("A$", "AU$"),
    "CHF": ("SFR", "SFR.", "FR."),
    "PLN": ("ZŁ",),
    "CZK": ("KČ",),
    "INR": ("₹",),
    "KRW": ("₩",),
    "TRY": ("₺",),
    "CNY": ("RMB",),
}
_CODES = {name: code for code, names in _OTHER_NAMES.items() for name in names}


def code_sql(text: str, otherwise: str) -> str:
    """SQL for the code of a currency that is written by its sign or name. Both arguments are SQL too."""
    cases = " ".join(f"when {quote_text(name)} then '{code}'" for name, code in _CODES.items())
    return f"case upper({text}) {cases} else {otherwise} end"


def currency_code(name: str) -> str:
    """The code in capitals, for a currency that the user has named."""
    code = str(name).strip().upper()
    code = _CODES.get(code, code)
    if not re.fullmatch("[A-Z]{3}", code):
        raise RelwarehouseError(
            f"The currency {excerpt(str(name))} is not a code of three letters, such as EUR or USD."
        )
    return code


def checked_currency(db: Database, name: str) -> str:
    """The code in capitals. It is refused if the loaded exchange rates cannot be restated in that currency."""
    code = currency_code(name)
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
