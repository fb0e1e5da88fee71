"""The head of the report: whether the part holds, its headline figures, its limits and its warnings."""

from .._manufacturing.making import breach_lines
from .._store.stored import CHECKED, Run, index_of
from .._units.systems import written
from .._verification.figures import Part, ResponseFigures, margin_of
from .markup import element, table


def verdict(run: Run) -> list[str]:
    limits = [each for each in run.step().responses if each.bound is not None]
    terms = (f"<div>{element('dt', name)}{element('dd', text)}</div>" for name, text in _headlines(run).items())
    rows = [
        [each.name, *(written(x, each.kind, each.units) for x in (each.value, each.bound)), margin_of(each)]
        for each in limits
    ]
    text, style = _sentence(run, limits)
    return [
        element("p", text, f"verdict {style}"),
        f'<dl class="headlines">{"".join(terms)}</dl>',
        table([["limit on", "the part has", "the limit", "margin"], *rows], ""),
        *(element("p", f"Manufacturing constraint {line}.") for line in breach_lines(run.breaches)),
        *(element("p", f"Warning: {warning}", "warning") for warning in index_of(run)["warnings"]),
    ]


def _sentence(run: Run, limits: list[ResponseFigures]) -> tuple[str, str]:
    part = run.part
    if run.status not in ("converged", CHECKED):
        return f"This run {'is ' * (run.status == 'unfinished')}{run.status}", "stopped"
    if not part:
        return "The optimisation converged.", "good"
    is_real = run.settings.get("young") != 1
    if is_real and (_buckling(part) or 1) < 1:
        return "The part buckles under its load, so it does not hold.", "stopped"
    if (part.safety_factor or 1) < 1:
        return "The stress is above the material's strength, so the part does not hold.", "stopped"
    outcome = (
        "The part was analysed as it is, with no limit checked"
        if run.status == CHECKED
        else "The optimisation converged"
    )
    outcome = f"The part meets {'its limit' if len(limits) == 1 else 'all its limits'}" if limits else outcome
    if part.verified:
        return f"{outcome}. Its figures are verified, on a mesh that fits its surface.", "good"
    return f"{outcome}, but its figures are not verified. They come from the grid's cells.", "unsure"


def _headlines(run: Run) -> dict[str, str]:
    part, step = run.part, run.step()
    if not part:
        return {
            "Void fraction": f"{step.void:.3f}",
            "Objective": written(step.objective),
            "Relative objective": written(step.cost),
        }
    kind, amount = ("mass", part.mass) if part.mass else ("volume", part.volume)
    found = {kind.capitalize(): written(amount, kind, part.units)}
    if part.fraction < 0.995:
        found[f"Saved, of {written(amount / part.fraction, kind, part.units)}"] = f"{1 - part.fraction:.0%}"
    for name, key, kind in (
        ("Peak stress", "stress", "stress"),
        ("Greatest displacement", "displacement", "length"),
        ("Peak temperature", "temperature", "temperature"),
    ):
        if values := [value for case in part.cases if (value := getattr(case, f"max_{key}")) is not None]:
            found[name] = written(max(values), kind, part.units)
    if part.safety_factor:
        found["Safety factor on yield"] = f"{part.safety_factor:.3g}"
    if part.verified and "Peak stress" in found:
        found["Buckling factor"] = f"{factor:.3g}" if (factor := _buckling(part)) else "none"
    if part.frequencies:
        found["Lowest frequency"] = written(part.frequencies[0], "frequency", part.units)
    return found


def _buckling(part: Part) -> float | None:
    return min(filter(None, (case.buckling for case in part.cases)), default=None)
