"""Stored runs that the study, as it now stands, does not use."""

from collections import Counter
from collections.abc import Iterator

from onera_as.campaign.store import Store
from onera_as.campaign.tasks import Task
from onera_as.errors import InputError
from onera_as.models.protocol import FIDELITIES
from onera_as.study.base import Settings


def store_warnings(store: Store, tasks: list[Task]) -> Iterator[str]:
    """Call this after loading the tasks' records, which is what finds the damaged ones."""
    for path in sorted(store.damaged):
        yield f"{path} is damaged, so that run counts as pending. The file is kept."
    wanted = {store.record_file(task) for task in tasks}
    unused = Counter(path.parent.name for path in store.sampled_records() if path not in wanted)
    for series, count in sorted(unused.items()):
        yield f"{count} runs in results/{series} are kept but not used: {_reason(store, series)}."


def _reason(store: Store, series: str) -> str:
    if series in map(store.series, FIDELITIES):
        return "they belong to another seed, other bounds, or a larger m1 or m2"
    now = _flat(store.settings["high" if series.startswith("high") else "low"])
    try:
        then = _flat(store.stored_settings(series))
    except InputError:
        return "they were run with other settings"
    changes = [
        f"{key} was {then.get(key, 'unset')} and is {now.get(key, 'unset')}"
        for key in sorted(then.keys() | now.keys())
        if then.get(key) != now.get(key)
    ]
    return f"{'; '.join(changes)}. Changing the study back brings them into use"


def _flat(settings: Settings, prefix: str = "") -> dict[str, object]:
    flat: dict[str, object] = {}
    for key, value in settings.items():
        flat |= (
            _flat(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
        )
    return flat
