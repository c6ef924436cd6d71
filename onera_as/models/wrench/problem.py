"""The wrench at both fidelities, as functions of log E on the fine mesh."""

from onera_as.arrays import Array
from onera_as.models.wrench import COARSE_TRIANGLES, FINE_TRIANGLES
from onera_as.models.wrench.elasticity import Elasticity
from onera_as.models.wrench.field import area_mean
from onera_as.models.wrench.mesh import wrench_mesh


class Wrench:
    """`high` and `low` give the vertical displacement of the measured point, and its gradient."""

    def __init__(self, fine: int = FINE_TRIANGLES, coarse: int = COARSE_TRIANGLES) -> None:
        self.mesh = wrench_mesh(fine)
        self._fine, self._coarse = Elasticity(self.mesh), Elasticity(wrench_mesh(coarse))
        self._to_coarse = area_mean(self.mesh, wrench_mesh(coarse))
        self._to_fine = self._to_coarse.T.tocsr()

    def high(self, x: Array) -> tuple[float, Array]:
        return self._fine.solve(x)

    def low(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._coarse.solve(self._to_coarse @ x)
        return value, self._to_fine @ gradient
