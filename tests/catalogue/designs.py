import numpy as np

import sparserec as sr


def decoded(design):
    items = [0, design.n // 3, design.n - 1]
    outcomes = design.measure(items)
    found = design.decode(outcomes)
    return [np.packbits(outcomes).tobytes().hex(), found.items.tolist(), found.status]


def half_searched(method):
    search = sr.search.Search(500, 3, method=method)
    search.tell([7 in pool or 400 in pool for pool in search.ask()])
    return search


def finished(search):
    search, asked = sr.from_bytes(search.to_bytes()), []
    while pools := search.ask():
        asked.append([int(pool.sum()) for pool in pools])
        search.tell([7 in pool or 400 in pool for pool in pools])
    return [asked, search.result().items.tolist()]


SAMPLES = {
    "matrix": (lambda: sr.designs.Matrix(np.arange(240).reshape(12, 20) % 7 < 2, 3), decoded),
    "prefix": (lambda: sr.designs.Prefix(2**64, 30, seed=7), decoded),
    "prefix-small": (lambda: sr.designs.Prefix(1001, 3, delta=1e-6), decoded),
    "prefix-polynomial": (lambda: sr.designs.Prefix(2**64, 3, hashing="polynomial"), decoded),
    **{
        f"search-{method}": (lambda method=method: half_searched(method), finished)
        for method in ("splitting", "isolation", "dorfman", "two-stage", "one-stage")
    },
}
