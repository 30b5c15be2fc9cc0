import sparserec as sr


def half_searched(method):
    search = sr.search.Search(500, 3, method=method)
    search.tell([7 in pool or 400 in pool for pool in search.ask()])
    return search


def finished(search):
    search = sr.from_bytes(search.to_bytes())
    asked = []
    while pools := search.ask():
        asked.append([int(pool.sum()) for pool in pools])
        search.tell([7 in pool or 400 in pool for pool in pools])
    return [asked, search.result().items.tolist()]


SAMPLES = {
    f"search-{method}": (lambda method=method: half_searched(method), finished)
    for method in ("splitting", "isolation", "dorfman", "two-stage", "one-stage")
}
