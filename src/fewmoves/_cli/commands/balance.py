"""fewmoves balance"""

from fewmoves._cli import options
from fewmoves._cli.app import command
from fewmoves._cli.terminal import Terminal


@command(
    "balance new.csv -r old.csv",
    "balance weighted.csv --margins census.csv --weights weight --report balance.html",
)
def balance(
    *,
    terminal: Terminal,
    inputs: options.Inputs,
    weights: str | None = options.WEIGHTS,
    by: options.Words = options.BY,
    report: str | None = options.REPORT,
    force: bool = options.FORCE,
    json: bool = options.JSON,
) -> None:
    """Say what is off in each column, worst first.

    With --reference and no --column, it takes every column that the two files have in common.
    """
    from fewmoves import _verbs
    from fewmoves._cli.job import Job
    from fewmoves._cli.sample import select

    job = Job("balance", terminal, inputs, options.Outputs(None, None, report, force, json))
    with job.opened() as table:
        chosen = select(terminal, table, inputs, besides=[weights], by=by, common=True)
        found = _verbs.balance(
            chosen.sample,
            chosen.target,
            weights=chosen.amounts(weights, "--weights"),
            by=chosen.keys,
            nan_policy=chosen.nan_policy,
        )
        job.deliver_balance(chosen, found, weights)
