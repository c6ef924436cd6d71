"""Samples kept as separate tables of inputs, values and gradients."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from onera_as.arrays import Array
from onera_as.errors import InputError
from onera_as.tables import schema
from onera_as.tables.foreign import columns, labels
from onera_as.tables.foreign.canonical import canonical, named
from onera_as.tables.foreign.columns import DEFAULT_OUTPUT
from onera_as.tables.foreign.header import (
    ID_COLUMNS,
    LABEL_COLUMNS,
    chosen_variables,
    column_positions,
    numbered_families,
    variable_names,
)
from onera_as.tables.foreign.numbers import number_block
from onera_as.tables.reading import Reading, ReadOptions, Sheet, some_of

_INPUTS = ("x", "xs", "xx", "input", "inputs", "designs", "variables")
_VALUES = ("f", "fs", "y", "output", "outputs", "value", "values")
_GRADIENTS = re.compile(
    r"(?:df|dfs|dy|dfdx|df_dx|g|jac|jacobian)|(?:gradients?|grads?)(?:_(.+))?"
    r"|(.+)_(?:gradients?|grads?)|d_?(?!esign|ata)(.+?)(?:_?dx)?"
)


def role(name: str, siblings: set[str]) -> tuple[str, str]:
    """What a file, sheet or array of this name holds, and the output that it names, if any."""
    key = schema.plain_name(name)
    if key in _INPUTS or key in _VALUES:
        return "inputs" if key in _INPUTS else "values", ""
    if match := _GRADIENTS.fullmatch(key):
        bare_d = match[3] and not key.startswith("d_")
        if not bare_d or match[3] in {*siblings, "drag", "lift", "cd", "cl"}:
            return "gradients", match[1] or match[2] or match[3] or ""
    return "other", key


@dataclass(frozen=True, eq=False)
class _Part:
    """A sheet with its rows in the order of the inputs, and its columns by name."""

    sheet: Sheet
    keys: dict[str, int]

    @property
    def data(self) -> list[int]:
        if self.sheet.header is None:
            return list(range(self.sheet.cells.shape[1]))
        return [c for key, c in self.keys.items() if key not in (*ID_COLUMNS, *LABEL_COLUMNS)]

    def names(self, chosen: list[int]) -> list[str]:
        return [self.sheet.header[column] for column in chosen] if self.sheet.header else []


def join_parts(
    inputs: Sheet, values: Sheet | None, gradients: list[tuple[str, Sheet]], options: ReadOptions
) -> Reading:
    """Each of `gradients` comes with the name of its output, or with '' if that is not known."""
    first = _part(named(inputs, options), None)
    variables = _variables(first, options)
    valued = _part(values, first) if values else None
    measured = {key: (first, c) for key, c in first.keys.items() if c not in variables}
    if valued and valued.sheet.header:
        measured |= {key: (valued, column) for key, column in valued.keys.items()}
    unnamed = [key for key in measured if key not in (*ID_COLUMNS, *LABEL_COLUMNS)]
    blocks: list[tuple[str, Array]] = []
    for output, sheet in gradients:
        blocks += _gradient_blocks(output, _part(sheet, first), first, variables, options)
    outputs = _output_names([name for name, _ in blocks], unnamed, inputs.name)
    table: dict[str, Any] = {
        key: p.sheet.cells.iloc[:, c].array for key, (p, c) in measured.items()
    }
    if valued and not valued.sheet.header and len(valued.data) != len(outputs):
        raise InputError(
            f"{valued.sheet.name} has {len(valued.data)} unnamed columns for {len(outputs)} "
            f"outputs ({some_of(outputs)}). Give it a header, or one column per output."
        )
    if valued and not valued.sheet.header:
        measured |= {output: (valued, column) for column, output in enumerate(outputs)}
    for output in set(outputs) & set(measured):
        part, column = measured[output]
        table[output] = number_block(part.sheet, [column], options.decimal)[:, 0]
    x = number_block(first.sheet, variables, options.decimal)
    stems = ["x", *(f"d_{output}" for output in outputs)]
    header = [name for stem in stems for name in schema.numbered(stem, len(variables))]
    numbers = pd.DataFrame(np.hstack([x, *(block for _, block in blocks)]))
    cells = pd.concat([numbers, pd.DataFrame(table)], axis=1).set_axis(inputs.cells.index)
    notices = [w for s in (inputs, values, *(s for _, s in gradients)) if s for w in s.warnings]
    joined = Sheet(inputs.name, [*header, *table], cells, inputs.row_word, warnings=notices)
    names = variable_names(first.names(variables))
    return replace(canonical(joined, ReadOptions(decimal=options.decimal)), names=names)


def _part(sheet: Sheet, inputs: _Part | None) -> _Part:
    """Rows are matched by an identifier that both tables have, and else by position."""
    keys = column_positions(sheet.name, sheet.header or [])
    if inputs is None:
        return _Part(sheet, keys)
    if len(sheet.cells) != len(inputs.sheet.cells):
        raise InputError(
            f"{sheet.name} has {len(sheet.cells)} rows, and {inputs.sheet.name} has "
            f"{len(inputs.sheet.cells)}. Give both one row per design."
        )
    ours, theirs = _row_ids(sheet, keys, inputs.keys), _row_ids(inputs.sheet, inputs.keys, keys)
    if not ours or not theirs or ours == theirs:
        return _Part(sheet, keys)
    rows = {name: row for row, name in enumerate(ours)}
    if len(rows) != len(ours) or set(rows) != set(theirs):
        odd = some_of(sorted(set(rows) ^ set(theirs))) or "repeated ones"
        raise InputError(
            f"{sheet.name} and {inputs.sheet.name} do not list the same designs: see {odd}."
        )
    return _Part(replace(sheet, cells=sheet.cells.iloc[[rows[name] for name in theirs]]), keys)


def _row_ids(sheet: Sheet, keys: dict[str, int], other: dict[str, int]) -> list[str]:
    shared = [keys[key] for key in ID_COLUMNS if key in keys and key in other]
    # Pandas writes its index first, under an empty name.
    if not (shared := shared or ([0] if sheet.header and not sheet.header[0] else [])):
        return []
    return [str(name) for name in labels.identifiers(sheet.cells.iloc[:, shared[0]].tolist())]


def _variables(inputs: _Part, options: ReadOptions) -> list[int]:
    if options.variables and inputs.sheet.header:
        return chosen_variables(inputs.sheet.name, inputs.keys, options.variables)
    families = numbered_families(inputs.keys)
    whole = [found for found in families.values() if set(found.values()) == set(inputs.data)]
    return list((whole[0] if whole else families.get("x", {})).values()) or inputs.data


def _gradient_blocks(
    output: str, part: _Part, inputs: _Part, variables: list[int], options: ReadOptions
) -> list[tuple[str, Array]]:
    sheet, count = part.sheet, len(variables)
    names = inputs.names(variables) or schema.numbered("x", count)
    own = column_positions(sheet.name, names)
    found: list[tuple[str, list[int]]] = []
    if set(own) <= set(part.keys):
        found = [(output, [part.keys[key] for key in own])]
    elif sheet.header:
        header = [*names, *part.names(part.data)]
        try:
            layout = columns.find_layout(sheet.name, header, tuple(names))
        except columns.NoGradientsError:
            if len(part.data) == count and not inputs.sheet.header:
                found = [(output, part.data)]
            else:
                raise InputError(
                    f"{sheet.name}: its columns ({some_of(part.names(part.data))}) do not name "
                    f"the variables ({some_of(names)}). Name them alike, or remove the header."
                ) from None
        else:
            for name, chosen in layout.gradients.items():
                name = output if output and len(layout.gradients) == 1 else name
                found.append(
                    ("" if name == DEFAULT_OUTPUT else name, [part.data[c - count] for c in chosen])
                )
    elif len(part.data) == count or (not output and len(part.data) % count == 0):
        found = [(output, part.data[k : k + count]) for k in range(0, len(part.data), count)]
    else:
        raise InputError(
            f"{sheet.name} has {sheet.width()} for the {count} variables of "
            f"{inputs.sheet.name}. Give one per variable, or pick them with --variables."
        )
    return [(name, number_block(sheet, chosen, options.decimal)) for name, chosen in found]


def _output_names(given: list[str], valued: list[str], place: str) -> list[str]:
    """Gradients without a name take those of the value columns, in order."""
    given = [schema.plain_name(name) for name in given]
    missing, spare = given.count(""), [name for name in valued if name not in given]
    if missing and spare and len(spare) != missing:
        raise InputError(
            f"{place}: it is not clear which of {some_of(spare)} the gradients belong to. "
            "Say so, as in --gradients drag=FILE."
        )
    spare = spare or [f"{DEFAULT_OUTPUT}{k + 1 if missing > 1 else ''}" for k in range(missing)]
    names = [name or spare.pop(0) for name in given]
    if len(set(names)) < len(names):
        raise InputError(f"{place}: two sets of gradients belong to one output. Give one only.")
    return names
