"""Record the demo's SU2 runs and flows anew, from the live campaign behind the recorded table.

python benchmarks/record_demo.py CAMPAIGN
"""

import shutil
import sys

import onera_as
from onera_as.resources import RECORDED_M6
from onera_as.workflows.demo import GOAL
from onera_as.workflows.optimum_files import OPTIMUM_FILE, write_optimum
from onera_as.workflows.report_contents import RECORDED_SURFACES, record_flows

if len(sys.argv) != 2:
    sys.exit(__doc__)
predicted = onera_as.optimize_design(RECORDED_M6, **GOAL)
optimum = onera_as.optimize_design(sys.argv[1], **GOAL, runs=15, dimension=predicted.dimension)
if abs(optimum.table_optimum.x - predicted.x).max() > 1e-6:
    sys.exit("The recorded table is not this campaign's. Harvest it first; the runs are stored.")
write_optimum(optimum, RECORDED_M6 / OPTIMUM_FILE)
shutil.rmtree(RECORDED_M6 / RECORDED_SURFACES, ignore_errors=True)
record_flows(onera_as.load_source(sys.argv[1]), [optimum.baseline.x, optimum.x], RECORDED_M6)
print(onera_as.demo_optimum())
