"""A campaign's finished runs as a sample table."""

import numpy as np
import pandas as pd

from onera_as.campaign.folder import Campaign
from onera_as.campaign.gradient_check import GradientCheck, read_check
from onera_as.campaign.records import Record
from onera_as.campaign.status import campaign_warnings
from onera_as.campaign.tasks import Task, sampled_tasks
from onera_as.errors import InputError
from onera_as.tables.schema import numbered


def harvest_campaign(campaign: Campaign) -> tuple[pd.DataFrame, list[str], GradientCheck | None]:
    """The table of the sampled designs, failed ones included; warnings; and the gradient check."""
    tasks = sampled_tasks(campaign.study)
    finished = {task: record for task in tasks if (record := campaign.store.load(task))}
    warnings = list(campaign_warnings(campaign, tasks))
    if not finished:
        advice = f"{campaign.folder} has no finished runs. Start them with `onera-as run`."
        raise InputError("\n".join([advice, *warnings]))
    if pending := len(tasks) - len(finished):
        warnings.append(f"{pending} of {len(tasks)} runs have not finished and are left out.")
    table = records_table(finished, campaign.study.output_names)
    if check := read_check(campaign.store.check_file):
        table = pd.concat([table, pd.DataFrame(check.columns(), table.index)], axis=1)
    else:
        warnings.append("The gradients have not been checked: `onera-as check-gradients`.")
    return table, warnings, check


def records_table(records: dict[Task, Record], outputs: tuple[str, ...]) -> pd.DataFrame:
    runs = [record.evaluation for record in records.values()]
    x = np.array([record.x for record in records.values()])
    variables = x.shape[1]
    identity = {
        "design": [task.number or task.name for task in records],
        "fidelity": [task.fidelity for task in records],
        "status": [str(run.status) for run in runs],
    }
    parts = [pd.DataFrame(identity), pd.DataFrame(x, columns=numbered("x", variables))]
    missing = np.full(variables, np.nan)
    for output in outputs:
        gradients = np.array([run.gradients.get(output, missing) for run in runs])
        parts.append(pd.DataFrame({output: [run.values.get(output, np.nan) for run in runs]}))
        parts.append(pd.DataFrame(gradients, columns=numbered(f"d_{output}", variables)))
    diagnostics = [
        {"seconds": run.seconds, **run.diagnostics}
        | {"cause": run.cause or None, "solver_version": run.solver_version or None}
        for run in runs
    ]
    return pd.concat([*parts, pd.DataFrame(diagnostics)], axis=1)
