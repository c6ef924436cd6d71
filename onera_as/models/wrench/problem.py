"""The wrench at both fidelities, as functions of log E on the fine mesh."""

import numpy as np
import skfem
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import reverse_cuthill_mckee
from skfem.models.elasticity import linear_elasticity

from onera_as.arrays import Array, Indices
from onera_as.models.wrench import COARSE_TRIANGLES, FINE_TRIANGLES
from onera_as.models.wrench.field import area_mean
from onera_as.models.wrench.mesh import TriangleMesh, wrench_mesh
from onera_as.models.wrench.outline import MEASURED_POINT

POISSON_RATIO = 0.3


class Elasticity:
    """K = Σ exp(Xₑ) Kₑ keeps its band, so assembling it is one sparse product."""

    def __init__(self, mesh: TriangleMesh) -> None:
        self._local, dofs, nodal_dofs = _unit_stiffness(mesh)
        loads = np.zeros((nodal_dofs.size, 2))
        lengths = np.linalg.norm(np.subtract(*mesh.points[mesh.loaded.T]), axis=1)
        np.add.at(loads[:, 0], nodal_dofs[1, mesh.loaded], -lengths[:, None] / 2)
        # The adjoint's load is a unit force at the measured point, which is a node.
        loads[nodal_dofs[1, np.linalg.norm(mesh.points - MEASURED_POINT, axis=1).argmin()], 1] = 1

        order = _banded_order(dofs, nodal_dofs[:, mesh.clamped])
        self._loads = np.asfortranarray(loads[order])
        # Clamped unknowns all get the number after the last free one.
        numbers = np.full(nodal_dofs.size, len(order))
        numbers[order] = np.arange(len(order))
        self._dofs = numbers[dofs]
        self._assembly = _band_assembly(self._local, self._dofs, len(order))

    def solve(self, log_stiffness: Array) -> tuple[float, Array]:
        """f and ∂f/∂Xₑ = −exp(Xₑ) λᵀ Kₑ u. K is symmetric, so one factorisation gives u and λ."""
        stiffness = np.exp(log_stiffness)
        band = (self._assembly @ stiffness).reshape(len(self._loads), -1).T
        solutions = solveh_banded(
            band, self._loads, lower=True, overwrite_ab=True, check_finite=False
        )
        state, adjoint = (np.append(solution, 0.0)[self._dofs] for solution in solutions.T)
        work = np.einsum("ei,ei->e", adjoint, np.einsum("eij,ej->ei", self._local, state))
        return float(self._loads[:, 1] @ solutions[:, 0]), -stiffness * work


def _unit_stiffness(mesh: TriangleMesh) -> tuple[Array, Indices, Indices]:
    """Each element's matrix for E = 1, its six unknowns, and the two of each node."""
    triangles = skfem.MeshTri(mesh.points.T.copy(), mesh.triangles.T.copy())
    basis = skfem.Basis(triangles, skfem.ElementVector(skfem.ElementTriP1()))
    # Lamé's parameters, the first as plane stress changes it.
    form = linear_elasticity(POISSON_RATIO / (1 - POISSON_RATIO**2), 0.5 / (1 + POISSON_RATIO))
    local = np.ascontiguousarray(form.coo_data(basis).tolocal())
    return local, basis.element_dofs.T, basis.nodal_dofs


def _banded_order(dofs: Indices, clamped: Indices) -> Indices:
    """The free unknowns, in an order that keeps the band narrow."""
    elements = np.repeat(np.arange(len(dofs)), dofs.shape[1])
    incidence = sparse.csr_matrix((np.ones(dofs.size), (dofs.ravel(), elements)))
    order = reverse_cuthill_mckee(sparse.csr_matrix(incidence @ incidence.T), symmetric_mode=True)
    return order[~np.isin(order, clamped)].astype(np.int64)


def _band_assembly(local: Array, dofs: Indices, free: int) -> sparse.csc_array:
    """The matrix from element stiffnesses to LAPACK's lower band storage, column after column."""
    elements, i, j = np.indices(local.shape).reshape(3, -1)
    rows, columns = dofs[elements, i], dofs[elements, j]
    stored = (columns <= rows) & (rows < free)
    width = int((rows - columns)[stored].max()) + 1
    places = (columns * width + rows - columns)[stored]
    return sparse.csc_array(
        (local.ravel()[stored], (places, elements[stored])), shape=(free * width, len(local))
    )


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
