"""Where the files that ship with the package are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# A wheel holds copies of the checkout's top-level folders in `_shipped`.
_ROOT = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

TEMPLATES = _ROOT / "templates"
PRESETS = _ROOT / "su2_configs"
RECORDED_M6 = _PACKAGE / "recorded" / "m6-coarse"
RECORDED_M6_CONTINUOUS = _PACKAGE / "recorded" / "m6-coarse-continuous"
RECORDED_M6_PAPER_SIZE = _PACKAGE / "recorded" / "m6-coarse-paper-size"
RECORDED_M6_TWO_MESHES = _PACKAGE / "recorded" / "m6-two-meshes"
