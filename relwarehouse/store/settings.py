"""Stores the analyzers' sections of relwarehouse.toml, so that a later `analyze` uses the same settings as `run`."""

import json
from collections.abc import Mapping
from typing import Any

from relwarehouse.store.database import Database


def save_settings(db: Database, sections: Mapping[str, Mapping[str, Any]]) -> None:
    with db.transaction():
        db.run("delete from settings")
        db.insert(
            "settings",
            [{"analyzer": name, "settings": json.dumps(section, default=str)} for name, section in sections.items()],
        )


def shadow_settings(db: Database, sections: Mapping[str, Mapping[str, Any]]) -> None:
    """Make queries on this connection find these sections in the table `settings`, without storing them."""
    db.run("create or replace temp table settings as from warehouse.main.settings limit 0")
    save_settings(db, sections)  # the temporary table hides the stored one


def stored_settings(db: Database) -> dict[str, dict[str, Any]]:
    return {name: json.loads(text) for name, text in db.rows("select analyzer, settings from settings")}
