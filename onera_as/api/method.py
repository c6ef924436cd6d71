from onera_as.subspace.bootstrap import Intervals
from onera_as.subspace.bounds import sufficient_samples

__all__ = ["Intervals", "sufficient_samples"]
