"""One subspace for the objective and the constraints together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from onera_as.arrays import Array
from onera_as.optimize.reduced.lifting import lift
from onera_as.optimize.reduced.region import Region
from onera_as.optimize.surrogates.surrogate import Surrogate
from onera_as.subspace.spectrum import with_fixed_signs

Directions: TypeAlias = Literal["aimed", "lagrangian", "sum", "estimate"]
_ROUND_OFF = 1e-8


@dataclass(frozen=True, eq=False)
class JointSubspace:
    """`vectors` are the eigenvectors of a sum of matrices E[∇f ∇fᵀ], each scaled to trace 1.

    The first `needed` leave out no more of any gradient than its surrogate gets wrong anyway.
    """

    vectors: Array
    needed: int


def joint_subspace(
    surrogates: Mapping[str, Surrogate], combinations: Sequence[Mapping[str, float]]
) -> JointSubspace:
    """Each combination gives the weights of the outputs in one f."""
    designs = max((surrogate.designs for surrogate in surrogates.values()), key=len)
    blocks, errors = [], []
    for weights in combinations:
        terms = [(weight, surrogates[name]) for name, weight in weights.items()]
        gradients = np.sum([w * term.function.gradient(designs) for w, term in terms], axis=0)
        size = np.linalg.norm(gradients)
        whole = np.sqrt(len(designs)) * sum(abs(w) * term.scale for w, term in terms)
        # A Lagrangian whose terms cancel is round-off, which scaling would blow up.
        if size > _ROUND_OFF * whole:
            blocks.append(gradients / size)
            error = np.linalg.norm([w * term.gradient_error for w, term in terms])
            errors.append(error * np.sqrt(len(designs)) / size)
    if not blocks:
        return JointSubspace(np.eye(designs.shape[1], 1), 1)
    _, sizes, rows = np.linalg.svd(np.vstack(blocks), full_matrices=False)
    vectors = with_fixed_signs(rows[sizes > _ROUND_OFF].T)
    needed = 1
    for block, error in zip(blocks, errors, strict=True):
        left_out = np.cumsum(((block @ vectors) ** 2).sum(axis=0)[::-1])
        needed = max(needed, int((left_out > error**2 + _ROUND_OFF**2).sum()))
    return JointSubspace(vectors, needed)


def joined(subspaces: Sequence[tuple[Array, Array]], needed: int) -> JointSubspace:
    """The joint subspace of estimates, each given by its eigenvalues and its directions in z."""
    blocks = [vectors * np.sqrt(values.clip(0)) for values, vectors in subspaces]
    stacked = np.hstack([block / (np.linalg.norm(block) or 1.0) for block in blocks])
    vectors, sizes, _ = np.linalg.svd(stacked, full_matrices=False)
    count = max(1, int((sizes > _ROUND_OFF).sum()))
    return JointSubspace(with_fixed_signs(vectors[:, :count]), min(needed, count))


def holding(basis: Array, region: Region, z: Array, count: int) -> Array:
    """The basis if its variables reach z, and else `count` directions of which z is the last."""
    if np.allclose(lift(basis, region, z @ basis).z, z, rtol=0, atol=1e-8):
        return basis
    return orthonormal([*basis.T[: count - 1], z, *basis.T[count - 1 :]], count)


def orthonormal(candidates: Sequence[Array], count: int) -> Array:
    """The first `count` independent directions among the candidates, then among the axes."""
    size = len(candidates[0])
    basis = np.empty((size, 0))
    for k in range(len(candidates) + size):
        if basis.shape[1] == count:
            break
        vector = candidates[k] if k < len(candidates) else np.eye(1, size, k - len(candidates))[0]
        new = vector - basis @ (basis.T @ vector)
        if np.linalg.norm(new) > 1e-6 * np.linalg.norm(vector) + _ROUND_OFF:
            new -= basis @ (basis.T @ new)
            basis = np.column_stack([basis, new / np.linalg.norm(new)])
    return with_fixed_signs(basis)
