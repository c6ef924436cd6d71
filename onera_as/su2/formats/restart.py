"""SU2's binary restart format: five integers, the fields' names, then a row per point."""

from pathlib import Path

import numpy as np

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.files import write_bytes

_MAGIC_NUMBER = 535532
_HEADER_BYTES = 20
_NAME_BYTES = 33


def read_sensitivity(path: Path, shape: tuple[int, ...]) -> Array:
    """A discrete adjoint's derivative with respect to each coordinate of each mesh point."""
    fields = read_restart(path)
    names = [f"Sensitivity_{axis}" for axis in "xyz"[: shape[1]]]
    if not set(names) <= set(fields) or len(fields[names[0]]) != shape[0]:
        raise InputError(
            f"{path} does not hold {', '.join(names)} for {shape[0]} points. "
            "Keep SENSITIVITY in any VOLUME_OUTPUT option."
        )
    return np.stack([fields[name] for name in names], axis=1)


def write_sensitivity(path: Path, sensitivity: Array) -> None:
    """Put this derivative into an adjoint's solution, in place of any that it holds."""
    by_axis = zip("xyz", sensitivity.T, strict=False)
    write_restart(path, read_restart(path) | {f"Sensitivity_{a}": column for a, column in by_axis})


def write_restart(path: Path, fields: dict[str, Array]) -> None:
    values = np.column_stack(list(fields.values())).astype(np.float64)
    header = np.array([_MAGIC_NUMBER, len(fields), len(values), 0, 0], np.int32)
    names = np.array([name.encode() for name in fields], f"S{_NAME_BYTES}")
    write_bytes(path, header.tobytes() + names.tobytes() + values.tobytes())


def read_restart(path: Path) -> dict[str, Array]:
    data = path.read_bytes()
    header = data[:_HEADER_BYTES].ljust(_HEADER_BYTES, b"\0")
    magic, fields, points = map(int, np.frombuffer(header, np.int32, count=3))
    start = _HEADER_BYTES + fields * _NAME_BYTES
    if magic != _MAGIC_NUMBER or len(data) < start + 8 * fields * points:
        raise InputError(f"{path} is cut short or is no SU2 restart file. Check the free space.")
    names = np.frombuffer(data[_HEADER_BYTES:start], f"S{_NAME_BYTES}")
    values = np.frombuffer(data, np.float64, fields * points, start).reshape(points, fields)
    return {
        name.partition(b"\0")[0].decode(errors="replace").strip('"'): column
        for name, column in zip(names, values.T, strict=True)
    }
