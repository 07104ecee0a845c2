"""Replication studies: a procedure run many times on a process whose truth is known."""

from numeric.studies.replication import Record
from numeric.studies.run import study
from numeric.studies.summary import Statistic, Study

__all__ = ["Record", "Statistic", "Study", "study"]
