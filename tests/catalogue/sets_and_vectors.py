from sparserec.sketches import SetSketch, SparseVector


def filled(sketch, keys, weights=None):
    sketch.update(keys, weights)
    return sketch


def elements(sketch):
    return sketch.decode().tolist()


def entries(sketch):
    found = sketch.decode()
    return [[str(key), value] for key, value in found] + [found.truncated.tolist()]


SAMPLES = {
    "set_sketch": (lambda: filled(SetSketch(5), [0, 7, 2**64 - 1]), elements),
    "set_sketch_unchecked": (
        lambda: SetSketch.from_minisketch(b"\x06\x00", bits=3, capacity=3),
        elements,
    ),
    "sparse_vector": (
        lambda: filled(SparseVector(4, seed=1), [0, 9, 2**64 - 1], [5, -(2**40), 1]),
        entries,
    ),
    "sparse_vector_str": (
        lambda: filled(SparseVector(3, "str", max_key_bytes=8), ["", "pool", "a long key"], -2),
        entries,
    ),
}
