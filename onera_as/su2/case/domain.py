"""The case's mesh, checked against its markers and its FFD box."""

from dataclasses import dataclass
from pathlib import Path

from onera_as.errors import InputError, suggestion
from onera_as.geometry.builtin import builtin_mesh
from onera_as.geometry.mesh import Mesh
from onera_as.geometry.shape import Surface
from onera_as.geometry.surface_distance import largest_gap
from onera_as.su2.case.listed_shape import ListedShape
from onera_as.su2.case.settings import Case
from onera_as.su2.case.user_config import UserConfig
from onera_as.su2.formats.config import tokens
from onera_as.su2.formats.mesh import read_mesh

# These list markers without giving them a boundary condition.
_NOT_CONDITIONS = {"MARKER_PLOTTING", "MARKER_MONITORING", "MARKER_DESIGNING", "MARKER_ANALYZE"}


@dataclass(frozen=True, eq=False)
class Domain:
    """A mesh, and the part of its surface that the design moves."""

    mesh: Mesh
    surface: Surface
    file: Path | None = None


def mesh_path(case: Case, study_folder: Path) -> Path | None:
    return None if case.mesh.file is None else study_folder / Path(case.mesh.file).expanduser()


def load_mesh(case: Case, study_folder: Path) -> Mesh:
    if case.config:
        return case.config.shape_on(case.mesh.file or "").mesh
    path = mesh_path(case, study_folder)
    return read_mesh(path) if path else builtin_mesh(case.mesh.builtin or "")


def load_domain(case: Case, study_file: Path, flow_options: dict[str, str]) -> Domain:
    if case.config:
        return _own_domain(
            case.config.user, case.config.shape_on(case.mesh.file or ""), flow_options
        )
    mesh = load_mesh(case, study_file.parent)
    name = str(mesh_path(case, study_file.parent) or f"the mesh {case.mesh.builtin}")
    _check_markers(case, mesh, flow_options, study_file, name)

    if mesh.dimension != case.shape.dimension:
        raise InputError(
            f"{study_file}, [ffd]: the box is {case.shape.dimension}D but {name} is "
            f"{mesh.dimension}D. Give {2**mesh.dimension} corners and {mesh.dimension} degrees."
        )
    surface = case.shape.surface(mesh, case.moving_markers)
    if not surface.derivatives.any():
        points = mesh.points[surface.nodes]
        extent = ", ".join(
            f"{axis} from {column.min():.4g} to {column.max():.4g}"
            for axis, column in zip("xyz", points.T, strict=False)
            if len(column)
        )
        raise InputError(
            f"{study_file}, [ffd]: the box holds no surface points of "
            f"{', '.join(case.moving_markers)} that it can move. In {name} they have {extent}. "
            "Put the corners around them."
        )
    return Domain(mesh, surface)


def _own_domain(user: UserConfig, shape: ListedShape, flow_options: dict[str, str]) -> Domain:
    user.require_files(shape.mesh_file)
    mesh, place = shape.mesh, f"{user.path}: {shape.mesh_file}"
    for kind in ("MONITORING", "ANALYZE"):
        if absent := [name for name in user.markers(kind) if name not in mesh.markers]:
            raise InputError(
                f"{place} has no marker '{absent[0]}', which MARKER_{kind} names."
                f"{suggestion(absent[0], mesh.markers)} Its markers are {', '.join(mesh.markers)}."
            )
    surface = shape.surface(mesh, user.moving_markers)
    if bare := _without_condition(mesh, flow_options):
        raise InputError(
            f"{place} has the markers {', '.join(bare)}, with no boundary condition. Name each in "
            "a MARKER_ option."
        )
    return Domain(mesh, surface, shape.mesh_file)


def require_same_shape(cases: list[tuple[Case, Mesh]], study_file: Path) -> None:
    """Refuse two meshes whose walls, or whose moving parts, are not one surface."""
    for what, markers in (
        ("walls", [case.mesh.walls for case, _ in cases]),
        ("moving markers", [case.moving_markers for case, _ in cases]),
    ):
        meshes = zip((mesh for _, mesh in cases), markers, strict=True)
        if gap := largest_gap(*(mesh.points[mesh.simplices(*names)] for mesh, names in meshes)):
            place = ", ".join(f"{coordinate:.4g}" for coordinate in gap[1])
            raise InputError(
                f"{study_file}, [low_fidelity.mesh]: the two meshes are not the same shape. Their "
                f"{what} are {gap[0]:.3g} apart near ({place}). Mesh one geometry, in the same "
                "units and position, and name the same walls in both."
            )


def _check_markers(
    case: Case, mesh: Mesh, flow_options: dict[str, str], study_file: Path, name: str
) -> None:
    named = {
        "[mesh] walls": case.mesh.walls,
        "[mesh] farfield": case.mesh.farfield,
        "[mesh] symmetry": case.mesh.symmetry,
        "[ffd] markers": case.ffd.markers if case.ffd else (),
    }
    for key, markers in named.items():
        for marker in markers:
            if marker not in mesh.markers:
                raise InputError(
                    f"{study_file}, {key}: {name} has no marker '{marker}'."
                    f"{suggestion(marker, mesh.markers)} Its markers are "
                    f"{', '.join(mesh.markers)}; letter case matters."
                )
    if bare := _without_condition(mesh, flow_options):
        raise InputError(
            f"{study_file}, [mesh]: no boundary condition for {', '.join(bare)} of {name}. "
            "List each under walls, farfield or symmetry, or in a MARKER_ option in [su2.options]."
        )


def _without_condition(mesh: Mesh, flow_options: dict[str, str]) -> list[str]:
    with_condition = {
        token
        for option, value in flow_options.items()
        if option.startswith("MARKER_") and option not in _NOT_CONDITIONS
        for token in tokens(value)
    }
    return [marker for marker in mesh.markers if marker not in with_condition]
