"""The values from which the workbench lets a user pick a slice."""

import pytest

from helpers import write_records
from relwarehouse.counting.attribute_values import MOST_VALUES, unit_attributes
from relwarehouse.counting.snapshot import Snapshot
from relwarehouse.store.files import open_warehouse


def offered(warehouse):
    with open_warehouse(warehouse.path, "read") as db:
        return {own.name: (own.values, own.has_gaps) for own in unit_attributes(Snapshot(db, None, None))}


@pytest.mark.slow
def test_the_values_come_from_units_lots_models_and_fitted_parts(load):
    warehouse = load(
        models="model,design / M,old / L,new",
        units="serial,model,sale_date,plant / A,M,2024-01-01,North / B,M,2024-01-01,South",
        sales="model,sale_date,quantity,plant / L,2024-01-01,50,East",
        unit_parts="serial,part,batch / A,valve,V1",
    )
    found = offered(warehouse)
    assert next(iter(found)) == "model"
    assert found["model"] == (["L", "M"], False)
    assert found["plant"] == (["East", "North", "South"], False)
    assert found["design"] == (["new", "old"], False)
    assert found["valve_batch"] == (["V1"], True)
    assert not {"serial", "sale_date", "market"} & found.keys()


def test_an_attribute_with_too_many_values_is_offered_without_them(warehouse):
    units = [
        {
            "serial": f"S{n}",
            "model": "M",
            "most": f"a{n % MOST_VALUES}",
            "over": f"b{n % (MOST_VALUES + 1)}",
            "own": f"c{n}",
        }
        for n in range(6 * MOST_VALUES)
    ]
    warehouse.load("units", write_records("units.csv", units), constants={"sale_date": "2024-01-01"})
    found = offered(warehouse)
    assert [len(found[name][0]) for name in ("most", "over", "own")] == [MOST_VALUES, 0, 0]
