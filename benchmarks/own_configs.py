"""How many of SU2's own design configs `init --from` accepts, and why it refuses the others.

    python benchmarks/own_configs.py SU2/TestCases Tutorials

Each folder is searched for configs with DEFINITION_DV. The meshes of the test cases come from the
repository su2code/TestCases, copied over SU2/TestCases. Nothing is solved.
"""

import argparse
import re
import tempfile
from collections import Counter
from pathlib import Path

import onera_as
from onera_as.files import read_text
from onera_as.workflows import own_case

# By words of the refusal. The first three are outside what a campaign is meant for.
REASONS = {
    "unsteady": "unsteady flow|a moving mesh",
    "several zones": "several zones|MULTIPHYSICS",
    "other physics": "which is not supported. Campaigns",
    "its mesh or a side file is not in the folder": "which is not there",
    "this SU2 refuses its options": "refuses",
    "another reason": "",
}


def design_configs(folders):
    configs = (path for folder in folders for path in sorted(folder.rglob("*.cfg")))
    return [path for path in configs if re.search(r"(?m)^\s*DEFINITION_DV", read_text(path))]


def outcome(config):
    with tempfile.TemporaryDirectory() as folder:
        try:
            study = onera_as.init_from_config(config, folder, quiet=True)
        except onera_as.OneraAsError as refusal:
            text = " ".join(str(refusal).replace(str(config), config.name).split())
            return next(name for name, words in REASONS.items() if re.search(words, text)), text
    return "accepted", f"{study.variables}; {', '.join(study.outputs)}; up to {max(study.upper):g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--no-deform", action="store_true", help="leave out SU2_DEF's corners")
    arguments = parser.parse_args()
    if arguments.no_deform:
        own_case.MOST_POINTS_TO_DEFORM = 0
    counts = Counter()
    for config in design_configs(arguments.folders):
        verdict, detail = outcome(config)
        counts[verdict] += 1
        print(f"{config}\n    {verdict}: {detail}", flush=True)
    print(f"\n{counts.total()} configs with DEFINITION_DV")
    for verdict, count in counts.most_common():
        print(f"{count:4} {verdict}")


if __name__ == "__main__":
    main()
