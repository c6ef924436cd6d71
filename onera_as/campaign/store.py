"""The files of a campaign folder. Runs are kept apart by a digest of their settings."""

import uuid
from collections.abc import Iterator
from pathlib import Path

from onera_as.campaign.digests import digest, path_digest
from onera_as.campaign.records import Record, read_record, write_record
from onera_as.campaign.study import Settings, Study
from onera_as.campaign.tasks import Task
from onera_as.errors import InputError
from onera_as.files import NewerFormatError, read_versioned_json, write_versioned_json
from onera_as.models.protocol import FIDELITIES, Evaluation, Fidelity

SETTINGS_VERSION = 1


class Store:
    """Creating one writes nothing. `damaged` collects the records that could not be read."""

    def __init__(self, folder: Path, study: Study) -> None:
        self.folder = folder
        self.damaged: set[Path] = set()
        self._file_digests: dict[str, str] = {}
        shared = study.shared_settings(self._file_digest)
        self.baseline = folder / "baseline" / digest(shared)
        self.settings = {f: shared | study.fidelity_settings(f) for f in FIDELITIES}
        self._digests = {f: digest(self.settings[f]) for f in FIDELITIES}

    @property
    def has_results(self) -> bool:
        return (self.folder / "results").is_dir()

    @property
    def check_file(self) -> Path:
        return self.folder / "checks" / f"{self.series('high')}.json"

    def series(self, fidelity: Fidelity) -> str:
        """The name under which the runs of this fidelity and these settings are kept."""
        return f"{fidelity}-{self._digests[fidelity]}"

    def record_file(self, task: Task) -> Path:
        return self.folder / "results" / self.series(task.fidelity) / f"{task.name}.json"

    def work_folder(self, task: Task) -> Path:
        return self.folder / "work" / self.series(task.fidelity) / task.name

    def save_settings(self) -> None:
        documents = {self.series(f): {"settings": self.settings[f]} for f in FIDELITIES}
        for name, document in (documents | {"files": {"digests": self._file_digests}}).items():
            write_versioned_json(self._settings_file(name), document, SETTINGS_VERSION)

    def stored_settings(self, series: str) -> Settings:
        document = read_versioned_json(self._settings_file(series), SETTINGS_VERSION)
        return dict(document.get("settings", {}))

    def load(self, task: Task) -> Record | None:
        """None for a run that has not finished, or whose record is damaged."""
        path = self.record_file(task)
        if not path.exists():
            return None
        try:
            return read_record(path)
        except NewerFormatError:
            raise
        except InputError:
            self.damaged.add(path)
            return None

    def save(self, task: Task, evaluation: Evaluation) -> None:
        path = self.record_file(task)
        if path in self.damaged:
            path.replace(path.with_suffix(f".damaged-{uuid.uuid4().hex[:8]}"))
            self.damaged.discard(path)
        write_record(path, Record(task.x, evaluation), self._digests[task.fidelity])

    def sampled_records(self) -> Iterator[Path]:
        """The record files of sampled designs, under any settings."""
        return self.folder.glob("results/*/design-*.json")

    def _settings_file(self, name: str) -> Path:
        return self.folder / "settings" / f"{name}.json"

    def _file_digest(self, name: str) -> str:
        """A campaign copied without its mesh still opens, by the digest of its last run."""
        path, remembered = self.folder / Path(name).expanduser(), self._settings_file("files")
        known = {}
        if not path.exists() and remembered.exists():
            known = read_versioned_json(remembered, SETTINGS_VERSION).get("digests", {})
        self._file_digests[name] = known.get(name) or path_digest(path)
        return self._file_digests[name]
