"""The one error that users are meant to see."""


class RelwarehouseError(Exception):
    """A problem that the user can fix. Its message says where it is, and how."""
