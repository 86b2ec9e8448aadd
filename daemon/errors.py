"""The two ways in which a command ends badly. Each prints as one message, with no traceback."""


class InputError(Exception):
    """Something the user gave is wrong. The message names the file, the key and the cure."""


class OperationError(Exception):
    """The input was fine, but the work could not be done: a server is away, a disk is full."""
