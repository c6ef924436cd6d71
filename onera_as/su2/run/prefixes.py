"""The folders that `install-su2` fills, and the note of which one is in use.

A prefix is the top of a conda environment. Ours hold a marker, which tells them from other
people's folders and says whether the installation was finished.
"""

from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_data_path

from onera_as.errors import InputError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json

MARKER_FILE = "onera-as-su2.json"
_FORMAT = 1


@dataclass(frozen=True)
class Marker:
    """What a prefix of ours holds."""

    version: str
    finished: bool

    @classmethod
    def of(cls, prefix: Path) -> "Marker | None":
        """None for a folder that `install-su2` did not make."""
        try:
            document = read_versioned_json(prefix / MARKER_FILE, _FORMAT)
            return cls(str(document["version"]), document["finished"] is True)
        except NewerFormatError:
            raise
        except (InputError, KeyError):
            return None

    def save(self, prefix: Path) -> None:
        document = {"version": self.version, "finished": self.finished}
        write_versioned_json(prefix / MARKER_FILE, document, _FORMAT)


def default_prefix(version: str) -> Path:
    """Each version has its own, so that a campaign can be finished with the SU2 that began it."""
    return _data_folder() / f"su2-{version}"


def remember(prefix: Path) -> None:
    write_versioned_json(_data_folder() / "su2.json", {"prefix": str(prefix)}, _FORMAT)


def remembered_prefix() -> Path | None:
    """The prefix of the latest `install-su2`, if it is still there and finished."""
    try:
        prefix = Path(read_versioned_json(_data_folder() / "su2.json", _FORMAT)["prefix"])
    except NewerFormatError:
        raise
    except (InputError, KeyError, TypeError):
        return None
    marker = Marker.of(prefix)
    return prefix if marker and marker.finished else None


def _data_folder() -> Path:
    return user_data_path("onera-as", appauthor=False)
