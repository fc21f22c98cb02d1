"""The same job as floor.py, through relwarehouse. Usage: product.py FOLDER DATABASE."""

import sys

from relwarehouse import Warehouse

folder, database = sys.argv[1:]
warehouse = Warehouse(database)
for kind in ("models", "warranties", "units", "claims"):
    warehouse.load(kind, f"{folder}/{kind}.csv")
warehouse.analyze("fit", scope="failure_code", distribution="weibull")
