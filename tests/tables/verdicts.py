"""What a diff says, in forms that can be compared."""


def changed_cells(found):
    """Return the ids of the changed rows, and the columns. Nothing else may differ."""
    assert (len(found.added), len(found.removed)) == (0, 0), found
    assert not [note for note in found.notes if note.kind in ("only", "type")], found
    return found.before["id"].to_pylist(), {name: n for name, n in found.columns.items() if n}


def was_read(found):
    """Whether a server sent every row."""
    return any(note.kind == "read" for note in found.notes)


def answer(found):
    """Return all that does not depend on where the tables are. NaN equals itself in it."""
    notes = [note for note in found.notes if note.kind in ("rule", "type", "only")]
    said = [(n.kind, *(n.fields.get(f) for f in ("rule", "columns", "column"))) for n in notes]
    tables = (found.added, found.removed, found.before, found.after)
    # Arrow has years that Python lacks.
    cells = [[c.combine_chunks().to_string(window=10**6) for c in own.columns] for own in tables]
    return found.same, found.rows, found.columns, said, cells
