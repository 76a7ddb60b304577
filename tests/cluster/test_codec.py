import numpy as np

from logquake.cluster import codec


def test_a_change_in_place_is_seen_and_an_unchanging_array_is_never_taken_for_another():
    changing = np.zeros(codec.LARGE)
    before = set(codec.encode({"a": changing}).pieces)
    changing[0] = 1
    assert not before & set(codec.encode({"a": changing}).pieces)
    for value in range(20):  # each may get the address of the one before
        fixed = np.full(codec.LARGE, value)
        fixed.flags.writeable = False
        pieces = codec.encode({"a": fixed}).pieces
        assert all(codec.digest(piece) == name for name, piece in pieces.items())
        del fixed, pieces
