from logquake.cluster import codec


def saved(thing):
    """Its state, as it comes back from the cluster."""
    root, pieces = codec.encode(thing.save())
    return codec.decode(root, {digest: bytes(piece) for digest, piece in pieces.items()})
