"""The plate map: what lies in each well, and what to pipette where."""

from html import escape

from sparserec import _wells
from sparserec._io.notes import counted
from sparserec.lab._designs import plan_file
from sparserec.lab._model import pages
from sparserec.lab._model.pages import Spot
from sparserec.lab._planning.bench import Bench


def page(bench: Bench) -> bytes:
    """Return the plates of pools, the plates of samples, and a list to tick off for each pool."""
    plan = bench.plan
    code = plan_file.code(plan)
    about = (
        f"Plan {code}: {counted(plan.design.n, 'sample')} in {counted(len(plan.pools), 'pool')}."
    )
    if bench.volume:
        about += f" Each transfer is {bench.volume:g} µL."
    sources = _wells.labels(bench.sources)
    targets = _wells.labels(bench.targets)

    def amount(transfers: int) -> list[str]:
        return [f"{transfers * bench.volume:g} µL"] if bench.volume else []

    in_pools = {
        well: Spot(name, [counted(len(items), "sample"), *amount(len(items))])
        for well, name, items in zip(bench.targets, plan.pools, plan.members, strict=True)
    }
    in_pools |= {well: Spot("", [kind], "control") for kind, well in plan.controls}
    in_samples = {
        well: Spot(name, [" ".join(targets[pool] for pool in pools), *amount(len(pools))])
        for well, name, pools in zip(bench.sources, plan.names, plan.columns, strict=True)
    }
    ticks = "".join(
        f"<tr><td><b>{escape(name)}</b></td><td>{escape(target)}</td><td>"
        + " ".join(f"<span>{escape(sources[item])}</span>" for item in items)
        + "</td></tr>\n"
        for name, target, items in zip(plan.pools, targets, plan.members, strict=True)
    )
    parts = [
        *pages.plates("pool", in_pools, plan.plate_size, f"{about} Each well shows its pool."),
        *pages.plates(
            "sample",
            in_samples,
            bench.source_size,
            f"{about} Each well shows its sample, and the wells of pools that it goes into.",
        ),
        f"<section><h2>What goes into each pool</h2><p>{about}</p>",
        '<table class="list"><thead><tr><th>Pool</th><th>Pool plate well</th>',
        f"<th>Sample plate wells</th></tr></thead>\n{ticks}</table></section>",
    ]
    return pages.page(f"Plan {code}", parts)
