"""A program written against a release keeps working: see public_interface.py."""

import pytest
from public_interface import breaks, read_frozen, whole_interface


def test_nothing_that_was_released_is_gone_moved_or_newly_required(tmp_path):
    assert breaks(read_frozen(), whole_interface(tmp_path)) == {}


@pytest.mark.parametrize(
    ("takes", "requires", "broken"),
    [
        ({"a", "a@0", "b", "c"}, set(), {}),
        ({"a", "a@0", "renamed"}, {"a"}, {"f takes": ["b"]}),
        ({"a", "a@1", "b", "b@0"}, {"a"}, {"f takes": ["a@0"]}),
        ({"a", "a@0", "b"}, {"a", "b"}, {"f requires": ["b"]}),
    ],
)
def test_additions_pass_and_other_changes_fail(takes, requires, broken):
    frozen = {"f takes": {"a", "a@0", "b"}, "f requires": {"a"}}
    assert breaks(frozen, {"f takes": takes, "f requires": requires}) == broken
