"""fewmoves tradeoff"""

from typing import Literal

from fewmoves._cli import options
from fewmoves._cli.app import command
from fewmoves._cli.terminal import Terminal


@command(
    'tradeoff runs.csv -c load -t "norm(100, 15)"',
    "tradeoff new.csv -c age -r old.csv --action remove --tol 0.05 --tol 0.02",
)
def tradeoff(
    *,
    terminal: Terminal,
    inputs: options.Inputs,
    action: Literal["replace", "remove", "add"] = options.change_option(
        "", "Which kind of move; replace by default.", default="replace"
    ),
    tols: list[float] | None = options.change_option(
        "DISTANCE", "A tolerance to try; repeat for several.", "--tol"
    ),
    tails: bool = options.TAILS,
    json: bool = options.JSON,
) -> None:
    """List how many moves each tolerance takes."""
    from fewmoves import _verbs
    from fewmoves._cli.sample import open_sample, select
    from fewmoves._cli.summary import Summary, aligned

    chosen = select(terminal, open_sample(terminal, inputs), inputs)
    curve = _verbs.tradeoff(
        chosen.sample,
        chosen.target,
        tols=tols or None,
        action=action,
        tails=tails,
        nan_policy="omit",
    )
    fields = {"action": action, "tols": curve.tols.tolist(), "moves": curve.moves.tolist()}
    points = zip(curve.tols.tolist(), curve.moves.tolist(), strict=True)
    rows = [(f"{tol:.6g}", f"{moves:,}") for tol, moves in points]
    summary = Summary("tradeoff", chosen, fields, appendix=aligned([("tol", action), *rows]))
    summary.show(terminal, as_json=json)
