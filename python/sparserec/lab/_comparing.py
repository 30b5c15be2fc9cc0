"""The figures by which a lab compares the designs that fit, with simulated runs if asked."""

from collections.abc import Callable
from typing import Any

from sparserec._io.notes import Note
from sparserec.designs import Option, TwoStage
from sparserec.lab._calling.verdict import Caller
from sparserec.lab._planning.bench import Plates
from sparserec.lab._planning.choosing import Wishes
from sparserec.lab._planning.sample_files import Samples

# A forecast says so if its standard error, or its share of failed runs, is larger.
_ROUGH = 0.02
_OFTEN = 0.05


def compared(
    by_stages: dict[int, list[Option]],
    chosen: Option,
    wishes: Wishes,
    plates: Plates,
    samples: Samples,
    accuracy: tuple[float, float] | None,
    note: Callable[[Note], None],
) -> list[dict[str, Any]]:
    """Return a row for each design of the stages that were asked for, and for the best other one.

    With an `accuracy`, that other design and the chosen one are simulated.
    """
    rows = []
    for stages, options in by_stages.items():
        is_asked_for = stages == wishes.stages
        shown = options if is_asked_for else options[:1]
        for number, option in enumerate(shown, 1):
            is_chosen = option is chosen
            row = _row(option, number, stages, is_chosen=is_chosen)
            if accuracy and (is_chosen or not is_asked_for):
                laid_out = plates.lay_out(option.design, samples, stages, lambda _: None)
                row |= _forecast(Caller(laid_out.plan), wishes, accuracy, note)
            elif accuracy:
                row["mean_tests"] = None
            rows.append(row)
    return rows


def _row(option: Option, number: int, stages: int, *, is_chosen: bool) -> dict[str, Any]:
    design = option.design
    mean_tests = round(design.expected_tests, 1) if isinstance(design, TwoStage) else design.tests
    return {
        "choice": number,
        "design": option.name,
        "pools": option.tests,
        "pool_size": option.largest_pool,
        "splits": option.splits,
        "errors": min(option.false_positives, option.false_negatives),
        "chosen": is_chosen,
        "stages": stages,
        "mean_tests": mean_tests,
        "found": None,
    }


def _forecast(
    caller: Caller, wishes: Wishes, accuracy: tuple[float, float], note: Callable[[Note], None]
) -> dict[str, float]:
    """Simulate runs, and return their mean tests and the share of the positives that they find."""
    positives = wishes.prevalence or wishes.most_positives
    tests, found, failed, error = caller.forecast(positives, accuracy)
    stages = caller.plan.stages
    if error > _ROUGH:
        remark = "the figures of {stages:#stage} are rough: their standard error is {error:.1%}"
        note(Note("rough", remark, stages=stages, error=error))
    if failed > _OFTEN:
        remark = (
            "with {stages:#stage}, {share:.0%} of runs have so many wrong pools that every sample "
            "is retested. Plan for fewer samples at a time, or for some `errors`"
        )
        note(Note("failed runs", remark, stages=stages, share=failed))
    return {"mean_tests": round(tests, 1), "found": round(found, 3)}
