"""The one exception for a user's mistake."""


class InputError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure."""
