import numpy as np
import pytest

from nusproc.formats.pieces import regrouped


def test_values_keep_their_order_in_groups_of_other_sizes():
    pieces = [np.arange(6).reshape(2, 3), np.empty(0), np.arange(6, 7)]
    assert [group.tolist() for group in regrouped(pieces, [2, 1, 4])] == [[0, 1], [2], [3, 4, 5, 6]]


@pytest.mark.parametrize("sizes", [[], [3], [5], [4, 1]])
def test_too_few_or_too_many_values_are_an_error(sizes):
    with pytest.raises(ValueError, match="do not fill"):
        list(regrouped(map(np.ones, sizes), [2, 2]))
