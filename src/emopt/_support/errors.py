"""The exceptions of a solve."""


class SolveError(Exception):
    """Raise this in an objective to say that the design can't be solved. The run goes on."""


class ReturnError(TypeError, ValueError):
    """A user's function returned the wrong kind of thing, which `catch` must not hide."""
