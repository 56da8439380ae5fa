"""Helpers that the tests of the plugin's cache and catalog share."""


def scores(rows):
    return {row["key"]: row["score"] for row in rows}


def status(db):
    return db.read("CALL hetfs.status()")[0]


def count_reads(db, action):
    """Return how often the plugin went to the store while `action` ran."""
    before = status(db)["reads"]
    action()
    return status(db)["reads"] - before


def as_limited_role(db, query, *, hidden_type="", denied_checks=""):
    """Run a query as a role that may not traverse a type, and fails the checks of rights that match a regex."""
    call = "CALL hetfs.probe.limited($query, $type, $rights)"
    return [row["row"] for row in db.read(call, query=query, type=hidden_type, rights=denied_checks)]
