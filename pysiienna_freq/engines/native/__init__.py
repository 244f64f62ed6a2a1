"""The production-cost model as sparse arrays, solved with HiGHS or Gurobi."""

from pysiienna_freq.engines.native.engine import CannotJoin, NativeEngine

__all__ = ["CannotJoin", "NativeEngine"]
