"""SU2 options that the toolkit must control, each with what a user should do instead.

They chain the stages' files, carry the design, scale the gradient or define the verdicts.
"""

_INSTEAD = {
    "set the caps under [fidelity]": "ITER INNER_ITER",
    "set residual or cauchy under [flow] or [adjoint]": (
        "CONV_FIELD CONV_RESIDUAL_MINVAL CONV_CAUCHY_EPS CONV_CAUCHY_ELEMS"
    ),
    "set kind under [adjoint]": "MATH_PROBLEM",
    "set outputs at the top of the study": "OBJECTIVE_FUNCTION",
    "describe the box and its markers under [ffd], or for other variables start from your own "
    "config with `onera-as init --from CASE.cfg DIR`": (
        "DV_KIND DV_PARAM DV_VALUE DV_MARKER FFD_DEFINITION FFD_DEGREE FFD_CONTINUITY "
        "FFD_FIX_I FFD_FIX_J FFD_FIX_K FFD_BLENDING FFD_COORD_SYSTEM MARKER_PLOTTING"
    ),
    "leave it out, or the gradient is no longer that of the recorded design": (
        "OPT_RELAX_FACTOR OPT_LINE_SEARCH_BOUND OBJECTIVE_WEIGHT FFD_INTPREV CONVEXITY_CHECK"
    ),
    "leave it out, since the stages find each other's files by it": (
        "MESH_FILENAME MESH_FORMAT MESH_OUT_FILENAME RESTART_SOL READ_BINARY_RESTART "
        "SOLUTION_FILENAME SOLUTION_ADJ_FILENAME RESTART_FILENAME RESTART_ADJ_FILENAME "
        "CONV_FILENAME SURFACE_ADJ_FILENAME GRAD_OBJFUNC_FILENAME TABULAR_FORMAT "
        "HISTORY_OUTPUT HISTORY_WRT_FREQ_INNER OUTPUT_PRECISION WRT_RESTART_COMPACT"
    ),
    "list further files as extra_files under [su2]": "OUTPUT_FILES",
}

MANAGED_OPTIONS = {name: remedy for remedy, names in _INSTEAD.items() for name in names.split()}

# Written only where the installed SU2 knows them, since an unknown option is fatal.
VERSION_DEPENDENT_OPTIONS = {"WRT_RESTART_COMPACT": "NO"}
