"""fewmoves reweight"""

from fewmoves._cli import options
from fewmoves._cli.app import command
from fewmoves._cli.terminal import Terminal
from fewmoves._errors import InputError


@command(
    "reweight survey.csv -c age -r census.csv --tol 0.01 -o weighted.csv",
    "reweight survey.csv -c age -r census.csv --max-weight 3",
)
def reweight(
    *,
    terminal: Terminal,
    inputs: options.Inputs,
    tol: float | None = options.change_option("DISTANCE", "The largest distance allowed."),
    max_weight: float | None = options.change_option(
        "WEIGHT", "Cap the weights, whose mean is 1. Alone: come closest."
    ),
    weight_column: str = options.output_option(
        "NAME", "The new column's name; weight by default.", default="weight"
    ),
    outputs: options.Outputs,
) -> None:
    """Append the column of weights that keeps the largest effective sample size."""
    from fewmoves import _verbs
    from fewmoves._cli.job import Job
    from fewmoves._cli.sample import select
    from fewmoves._files import names
    from fewmoves._files.file_table import Edits

    job = Job("reweight", terminal, inputs, outputs)
    with job.opened() as table:
        if not weight_column.strip() or names.matches(weight_column, table.names):
            raise InputError(
                f"{table.label} cannot take a new column {weight_column!r}; choose a name that is "
                "not in use with --weight-column"
            )
        chosen = select(terminal, table, inputs)
        result = _verbs.reweight(
            chosen.sample, chosen.target, tol=tol, max_weight=max_weight, nan_policy="omit"
        )
        job.deliver(chosen, result, Edits(appended=(weight_column, result.weights)))
