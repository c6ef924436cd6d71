"""Putting a case's mesh, and the other files that its config names, where SU2 will read them."""

import shutil
from pathlib import Path

from onera_as.files import link
from onera_as.su2.case import stages
from onera_as.su2.case.domain import Domain
from onera_as.su2.case.settings import Case
from onera_as.su2.formats.mesh import write_mesh


def lay_inputs(case: Case, domain: Domain, folder: Path, mesh_name: str = stages.MESH) -> None:
    """A user's files are copied as they are, so that nothing can write to them through a link."""
    folder.mkdir(parents=True, exist_ok=True)
    sources = {file.name: file.source for file in case.side_files}
    if case.config and domain.file:
        sources[mesh_name] = domain.file
    elif not (folder / mesh_name).exists():
        write_mesh(domain.mesh, folder / mesh_name)
    for name, source in sources.items():
        if not (folder / name).exists():
            shutil.copyfile(source, aside := folder / f".{name}.tmp")
            aside.replace(folder / name)
    if not case.shape.needs_setup and not (folder / stages.FFD_MESH).exists():
        link(folder / mesh_name, folder / stages.FFD_MESH)


def link_inputs(case: Case, baseline: Path, folder: Path) -> None:
    """What every stage of a design may read of the baseline's, beside its solutions."""
    for name in (stages.FFD_MESH, *(file.name for file in case.side_files)):
        if (baseline / name).exists():
            link(baseline / name, folder / name)
