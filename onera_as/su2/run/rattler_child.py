"""Installs conda-forge's SU2 through py-rattler: VERSION PREFIX CACHE.

py-rattler works in threads that nothing can stop, and needs an event loop, which a notebook has
already; hence a child. Each line of its output is one event, as a JSON object.
"""

import asyncio
import json
import os
import sys
from pathlib import Path

import rattler
from rattler.exceptions import SolverError
from rattler.install import InstallerReporter

_CHANNEL = "conda-forge"


def _tell(event: str, **facts: object) -> None:
    os.write(1, (json.dumps({"event": event, **facts}) + "\n").encode())


class _Reporter(InstallerReporter):
    def on_link_complete(self, index: int) -> None:
        _tell("package")


async def _install(version: str, prefix: Path, cache: Path) -> None:
    # The variable by which conda, too, is pointed at a mirror.
    mirror = os.environ.get("CONDA_CHANNEL_ALIAS")
    config = rattler.ChannelConfig(f"{mirror.rstrip('/')}/") if mirror else rattler.ChannelConfig()
    channels = [rattler.Channel(_CHANNEL, config)]
    client = rattler.Client.default_client()
    gateway = rattler.Gateway(cache / "index", client=client)
    platform = rattler.Subdir.current()
    builds = await gateway.query(channels, [platform, "noarch"], ["su2"], recursive=False)
    versions = sorted({record.version for records in builds for record in records})
    if version not in map(str, versions):
        _tell("absent", platform=str(platform), versions=list(map(str, versions)))
        return
    try:
        records = await rattler.solve(
            channels,
            [f"su2=={version}", "mpi4py"],  # an MPI build's pysu2 takes mpi4py's communicator
            gateway,
            virtual_packages=rattler.VirtualPackage.detect(),
        )
    except SolverError as error:
        _tell("unsolvable", reason=str(error))
        return
    _tell("solved", packages=len(records), bytes=sum(record.size or 0 for record in records))
    await rattler.install(
        records,
        prefix,
        cache_dir=cache / "packages",
        installed_packages=[],  # what an earlier attempt left may be half written
        client=client,
        reporter=_Reporter(),  # type: ignore[abstract]  # its other callbacks do nothing
    )
    _tell("installed")


def main(version: str, prefix: str, cache: str) -> None:
    try:
        asyncio.run(_install(version, Path(prefix), Path(cache)))
    except Exception as error:  # py-rattler's errors have no base class of their own
        _tell("failed", reason=str(error))
    os._exit(0)  # its threads may crash an interpreter that shuts down around them


if __name__ == "__main__":
    main(*sys.argv[1:])
