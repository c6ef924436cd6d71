"""The case that SU2 really ran, read from the flow's config after every overlay."""

from collections.abc import Iterator

from onera_as.report.blocks import Block, Facts, Paragraph
from onera_as.report.contents import CaseAsRun, Contents, FlightAsRun
from onera_as.report.wording import number
from onera_as.su2.formats.config import Config

_EQUATIONS = {"EULER": "Euler", "NAVIER_STOKES": "laminar Navier–Stokes", "RANS": "RANS"}
_TURBULENCE_MODELS = {"SA": "Spalart–Allmaras", "SST": "Menter's SST"}
_DIGITS = 6


def case(contents: Contents) -> Iterator[Block]:
    if not contents.cases:
        if obstacle := contents.obstacles.get("case"):
            yield Paragraph(obstacle)
        return
    study = contents.analysis.source.study
    by_fidelity = {fidelity: _facts(one) for fidelity, one in contents.cases.items()}
    facts = {
        name: _by_fidelity({f: facts.get(name, "none") for f, facts in by_fidelity.items()})
        for one in by_fidelity.values()
        for name in one
    }
    if study and study.shape:
        facts["Variables"] = study.shape.description
    facts["Solver"] = contents.solver
    yield Facts({name: text for name, text in facts.items() if text})
    if contents.caveats:
        yield Paragraph(contents.caveats)


def case_in_a_line(contents: Contents) -> str:
    """The high fidelity's physics and mesh; empty for a source without a case."""
    if not (high := contents.cases.get("high")):
        return ""
    first, *others = high.flights.values()
    flown = f"{len(high.flights)} flight conditions" if others else _condition(first)
    line = f"{_equations(high.flow)}. {flown}. Mesh: {mesh_and_cells(high)}."
    return line[0].upper() + line[1:]


def mesh_and_cells(case: CaseAsRun) -> str:
    return case.mesh if case.cells is None else f"{case.mesh}, {case.cells:,} cells"


def _by_fidelity(texts: dict[str, str]) -> str:
    if len(set(texts.values())) == 1:
        return texts["high"]
    return "\n".join(f"{fidelity} fidelity: {text}" for fidelity, text in texts.items())


def _facts(case: CaseAsRun) -> dict[str, str]:
    flow = case.flow
    cap = flow.word("ITER") or flow.word("INNER_ITER")
    numerics = [flow.word("CONV_NUM_METHOD_FLOW"), cap and f"at most {cap} iterations"]
    return {
        "Equations": _equations(flow),
        **{
            f"Flight condition {name}".strip(): _condition(flight)
            + f"; weight {number(flight.weight)}" * (len(case.flights) > 1)
            for name, flight in case.flights.items()
        },
        "Reference": _reference(flow),
        "Mesh": mesh_and_cells(case),
        "Numerics": ", ".join(filter(None, numerics)),
        "Adjoint": case.adjoint,
        **case.own,
    }


def _equations(flow: Config) -> str:
    solver = flow.word("SOLVER")
    kind = solver.removeprefix("INC_")
    text = "incompressible " * (kind != solver) + _EQUATIONS.get(kind, kind)
    if kind == "RANS":
        model = flow.word("KIND_TURB_MODEL")
        variant = ", ".join(word for word in flow.words(f"{model}_OPTIONS") if word != "NONE")
        text += f", {_TURBULENCE_MODELS.get(model, model)} turbulence model"
        text += f" ({variant})" * bool(variant)
    return text


def _condition(flight: FlightAsRun) -> str:
    flow = flight.flow
    solver, parts = flow.word("SOLVER"), []
    if solver.startswith("INC_"):
        velocity = flow.numbers("INC_VELOCITY_INIT") or [1, 0, 0]
        parts.append(f"Velocity ({', '.join(number(part, _DIGITS) for part in velocity)})")
    else:
        parts.append(f"Mach {_value(flow, 'MACH_NUMBER')}")
    if flight.target_lift is not None:
        parts.append(f"trimmed to a lift coefficient of {number(flight.target_lift, _DIGITS)}")
    elif not solver.startswith("INC_"):  # the velocity has the angles, and SU2 ignores these
        parts.append(f"angle of attack {_value(flow, 'AOA')}°")
    if flow.number("SIDESLIP_ANGLE", 0) and not solver.startswith("INC_"):
        parts.append(f"sideslip {_value(flow, 'SIDESLIP_ANGLE')}°")
    if solver in ("RANS", "NAVIER_STOKES") and flow.word("INIT_OPTION", "REYNOLDS") == "REYNOLDS":
        length = _value(flow, "REYNOLDS_LENGTH", 1)
        parts.append(f"Reynolds number {_value(flow, 'REYNOLDS_NUMBER')} on a length of {length}")
    return ", ".join(parts)


def _reference(flow: Config) -> str:
    area = "as projected by SU2" if flow.number("REF_AREA") == 0 else _value(flow, "REF_AREA", 1)
    origin = ", ".join(_value(flow, f"REF_ORIGIN_MOMENT_{axis}") for axis in "XYZ")
    return f"area {area}, length {_value(flow, 'REF_LENGTH', 1)}, moments about ({origin})"


def _value(flow: Config, option: str, default: float = 0) -> str:
    """`default` is SU2's."""
    return number(flow.number(option, default), _DIGITS)
