"""Why a formula does not define an estimator."""


class BadStatistic(ValueError):
    """A formula that was read, and is not an estimator that tavc can work with."""


class NotQuadratic(BadStatistic):
    """It is not a quadratic form in the data."""


class NotShiftInvariant(BadStatistic):
    """It changes when a constant is added to the data."""


class ReachesOutside(BadStatistic):
    """A sum reads a place that its batch or its run does not have."""


class NotWhole(BadStatistic):
    """A bound or a subscript is not a whole number at the sizes given."""


class TooLarge(BadStatistic):
    """Its sums have too many terms to be added up as they are written."""
