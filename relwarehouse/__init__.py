"""A reliability data warehouse: from warranty exports to life-data analysis in one command."""

from typing import TYPE_CHECKING

from relwarehouse.errors import RelwarehouseError
from relwarehouse.version import VERSION

if TYPE_CHECKING:
    from relwarehouse.warehouse import Warehouse

__version__ = VERSION
__all__ = ["RelwarehouseError", "Warehouse"]


def __getattr__(name: str) -> object:
    # Imported on first use, so that `--help` and `relwarehouse.stats` do not pay for DuckDB.
    if name == "Warehouse":
        from relwarehouse.warehouse import Warehouse

        return Warehouse
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
