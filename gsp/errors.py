"""The two ways in which `gsp` says that an answer cannot be trusted."""


class RecoveryError(ValueError):
    """The problem has no answer that floating point can give. The message says why."""


class ConditioningWarning(UserWarning):
    """An answer was returned, but it may be inaccurate. The message says why."""
