"""What users pickle besides stored objects: results, decoders, adversaries and public names."""

import dataclasses
import types

import numpy as np
import pyarrow as pa

import sparserec as sr
from catalogue import SAMPLES

DESIGN = sr.designs.KautzSingleton(100, 2)
OUTCOMES = DESIGN.measure([3, 77])
NAMED = DESIGN.named(f"s{item}" for item in range(100))
PLAN = sr.lab.plan(6, positives=1)
PRIORS = np.linspace(0.01, 0.03, 100)
TABLE = pa.table({"id": [1, 2, 3], "size": [5, 5, 8]})
EDITED = pa.table({"id": [2, 3, 4], "size": [5, 9, 1], "new": ["a", "b", "c"]})


def _decoded_signal():
    scheme = sr.sensing.L2Scheme(10**6, 2)
    return scheme.decode(scheme.measure([5, 999], [2.0, -1.0]))


def _difference():
    receiver = sr.reconcile.Receiver(["a", "b"], "str")
    sender = sr.reconcile.Sender(["c"], "str")
    receiver.receive(sender.send() + sender.send())
    return receiver.difference()


BUILDERS = {
    "recovery": lambda: DESIGN.decode(OUTCOMES),
    "posterior_recovery": lambda: DESIGN.decode(OUTCOMES, sr.decoders.BeliefPropagation()),
    "search_recovery": lambda: sr.search.find_defectives(lambda pool: 7 in pool, 100, 1),
    "guarantee": lambda: sr.designs.ListDisjunct(1000, 2, false_negatives=1).guarantee,
    "check": lambda: sr.designs.check_disjunct(sr.designs.BitTest(8)),
    "option": lambda: sr.designs.Option.of(DESIGN),
    "hits": lambda: SAMPLES["heavy_hitters_str"][0]().heavy(),
    "complete_hits": lambda: SAMPLES["top_keys_i64"][0]().top(),
    "entries": lambda: SAMPLES["sparse_vector_str"][0]().decode(),
    "sparse_signal": lambda: sr.SparseSignal(np.array([5, 999], np.uint64), np.array([2.0, -1.0])),
    "recovered_signal": _decoded_signal,
    "interactions": lambda: sr.spectral.learn_interactions(lambda m: m[:, 0] & m[:, 2], 3, 8),
    "tones": lambda: sr.spectral.tones(np.cos(np.arange(100)), 1),
    "bisection": lambda: sr.search.bisect(lambda items: "b" in items, ["a", "b"]),
    "sparse_spectrum": lambda: sr.spectral.sparse_wht(np.arange(64.0), 3),
    "sparse_gradient": lambda: sr.search.sparse_gradient(lambda x: 3 * x[2], np.zeros(9), 1),
    "difference": _difference,
    "table_diff": lambda: sr.tables.diff(TABLE, EDITED, by="id"),
    "table_counts": lambda: sr.tables.top(TABLE, "size"),
    "table_quantiles": lambda: sr.tables.quantiles(TABLE, "size"),
    "database": lambda: sr.tables.Database("postgresql://replica/shop", "orders"),
    "note": lambda: sr.tables.diff(TABLE, EDITED).notes[0],
    "input_error": lambda: sr.tables.InputError("a.csv", "it is empty"),
    "lab_plan": lambda: PLAN,
    "lab_calls": lambda: sr.lab.call(
        PLAN, {p: {"N": 30 if "2" in s else 0, "E": 0} for p, s in PLAN.pools.items()}, ct_below=38
    ),
    "attack": lambda: sr.adversaries.Oblivious().attack(DESIGN),
    "simulation": lambda: sr.adversaries.simulate(DESIGN, trials=5),
    "comp": sr.decoders.Comp,
    "definite_defectives": sr.decoders.DefiniteDefectives,
    "scomp": sr.decoders.Scomp,
    "belief_propagation": lambda: sr.decoders.BeliefPropagation(sensitivity=0.9, prevalence=0.02),
    "belief_propagation_priors": lambda: sr.decoders.BeliefPropagation(prevalence=PRIORS),
    "weighted_search": lambda: sr.decoders.WeightedSearch(dropout=1, stray=3.5, errors=1),
    "uneven_guarantee": lambda: sr.design(200, 2, sensitivity=0.9, specificity=0.99).guarantee,
    "named": lambda: NAMED,
    "named_recovery": lambda: NAMED.decode(OUTCOMES),
    "named_posterior": lambda: NAMED.decode(OUTCOMES, sr.decoders.BeliefPropagation()),
    "named_search_recovery": lambda: sr.search.find_defectives(lambda p: "b" in p, ["a", "b"]),
    "binary_symmetric": lambda: sr.adversaries.BinarySymmetric(0.0),
    "oblivious": lambda: sr.adversaries.Oblivious([4, 9]),
    "information_bounded": lambda: sr.adversaries.InformationBounded(2),
    "greedy": lambda: sr.adversaries.Greedy(false_positives=0, victims=2),
    "log_space": sr.adversaries.LogSpace,
    "deterministic_log_space": lambda: sr.adversaries.DeterministicLogSpace(seeds=2),
    "capacity_error": lambda: sr.CapacityError("too many"),
    "format_error": lambda: sr.FormatError("damaged"),
}


def contents(thing):
    """What `thing` holds or does, as a dict that JSON can hold."""
    if isinstance(thing, sr.decoders.Decoder):
        return {"items": DESIGN.decode(OUTCOMES, thing).items.tolist()}
    if isinstance(thing, sr.adversaries.Adversary):
        attack = thing.attack(DESIGN)
        return {"is_honest": bool((DESIGN.measure(attack.items) == attack.outcomes).all())}
    if isinstance(thing, sr.designs.Named):
        return {"items": thing.decode(OUTCOMES).items}
    if isinstance(thing, sr.lab.Plan):
        return {
            "pools": thing.pools,
            "calls": sr.lab.call(thing, dict.fromkeys(thing.pools, 0)).negative,
        }
    if isinstance(thing, Exception):
        return {"message": str(thing)}
    if isinstance(thing, sr.tables.Note):
        return {"text": str(thing), "kind": thing.kind}
    names = [field.name for field in dataclasses.fields(thing)]
    names += ["complete"] if isinstance(thing, sr.sketches.Hits) else []
    return {name: _plain(getattr(thing, name)) for name in names}


def _plain(value):
    if isinstance(value, list):
        return list(map(_plain, value))
    if isinstance(value, dict):
        return {key: _plain(own) for key, own in value.items()}
    if isinstance(value, sr.lab.Calls):
        return contents(value)
    if isinstance(value, np.ndarray) and value.dtype.kind == "c":
        return value.view(float).tolist()
    if isinstance(value, pa.Table):
        return value.to_pylist()
    if isinstance(value, sr.designs.Design):
        return value.measure([3]).tolist()
    return np.asarray(value).tolist() if isinstance(value, np.ndarray | tuple) else value


def public_names(module=sr):
    """Every public class and function by its dotted name. A pickle holds where each was defined."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if isinstance(value, types.ModuleType):
            found |= public_names(value)
        elif callable(value):
            found[f"{module.__name__}.{name}"] = value
    return found
