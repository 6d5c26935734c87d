"""The two kinds of failure that reach a user as a sentence, not as a traceback."""


class InputError(Exception):
    """A wrong patch, file or call. The command exits with 2."""


class MachineError(Exception):
    """The machine cannot do what a right patch asks. The command exits with 1."""
