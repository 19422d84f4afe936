"""The commands, their flags and their help. Each imports its work only when it runs."""

from collections.abc import Callable
from typing import Annotated, Literal

import typer

from fewmoves import __version__
from fewmoves._cli.options import (
    Aim,
    Dialect,
    File,
    Force,
    Goal,
    Joint,
    Json,
    Outputs,
    Pool,
    Priorities,
    Seed,
    Streaming,
    Tails,
    change_option,
    grouped,
    output_option,
    sample_option,
)
from fewmoves._cli.terminal import Terminal

Command = Callable[..., None]


def _examples(*lines: str) -> str:
    return "\n\n".join(["Examples:", *(f"fewmoves {line}" for line in lines)])


app = typer.Typer(
    help="Change the fewest values so that a sample follows a distribution, and prove it.\n\n"
    "Exit status: 0 done; 1 the tolerance is not met or cannot be; 2 bad input.",
    epilog=_examples(
        'distance runs.csv -c load -t "norm(100, 15)"',
        'repair runs.csv -c load -t "norm(100, 15)" --tol 0.02 -o out.csv',
        "remove new.csv -c age -r old.csv --alpha 0.05",
    ),
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _command(*examples: str) -> Callable[[Command], Command]:
    return lambda command: app.command(epilog=_examples(*examples))(grouped(command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"fewmoves {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


@_command(
    'distance runs.csv -c load -t "norm(100, 15)"',
    "distance new.csv -c age -c weight -r old.csv --tol 0.05",
    "distance points.csv --joint",
)
def distance(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    weights: Annotated[
        str | None, sample_option("COLUMN", "Weigh each row by this.", "--weights")
    ] = None,
    tols: Annotated[
        list[float] | None,
        sample_option(
            "DISTANCE", "Exit with 1 past this distance: one, or one for each column.", "--tol"
        ),
    ] = None,
    joint: Joint = False,
    json: Json = False,
    streaming: Streaming,
    dialect: Dialect,
) -> None:
    """Measure the Kolmogorov distance from the target."""
    from fewmoves._cli.commands.distance import distance, joint_distance

    if joint:
        joint_distance(terminal, file, aim, dialect, streaming, weights, tols, json)
    else:
        distance(terminal, file, aim, dialect, streaming, weights, tols, json)


@_command(
    'repair runs.csv -c load -t "norm(100, 15)" --tol 0.02 -o out.csv',
    "repair cohort.xlsx -c age -r census.csv --budget 50 --pool spares.csv",
    "repair points.csv --joint --budget 64 -o even.csv",
)
def repair(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    joint: Joint = False,
    goal: Goal,
    priorities: Priorities,
    source: Pool,
    seed: Seed = 0,
    outputs: Outputs,
    streaming: Streaming,
    dialect: Dialect,
) -> None:
    """Replace the fewest values."""
    from fewmoves._cli.job import Job

    job = Job(terminal, file, aim, dialect, outputs, priorities, source)
    if joint:
        job.repair_jointly(goal, streaming, seed)
    else:
        job.repair(goal, streaming, seed)


@_command(
    "remove controls.csv -c age -c weight -r treated.csv --tol 0.05 -o kept.csv",
    "remove today.csv -c latency -r before.csv --alpha 0.05 --changes why.csv",
)
def remove(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    goal: Goal,
    priorities: Priorities,
    seed: Seed = 0,
    outputs: Outputs,
    dialect: Dialect,
) -> None:
    """Leave out the fewest rows."""
    from fewmoves._cli.job import Job

    Job(terminal, file, aim, dialect, outputs, priorities).remove(goal, seed)


@_command(
    'add runs.csv -c load -t "norm(100, 15)" --tol 0.02 -o more.csv',
    "add panel.csv -c age --frequencies ages.csv --tol 0.03 --pool waiting.csv",
)
def add(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    goal: Goal,
    source: Pool,
    seed: Seed = 0,
    outputs: Outputs,
    dialect: Dialect,
) -> None:
    """Append the fewest rows."""
    from fewmoves._cli.job import Job

    Job(terminal, file, aim, dialect, outputs, source=source).add(goal, seed)


@_command(
    "reweight survey.csv -c age -r census.csv --tol 0.01 -o weighted.csv",
    "reweight survey.csv -c age -r census.csv --max-weight 3",
)
def reweight(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    tol: Annotated[
        float | None, change_option("DISTANCE", "The largest distance allowed.", "--tol")
    ] = None,
    max_weight: Annotated[
        float | None,
        change_option(
            "WEIGHT", "Cap the weights, whose mean is 1. Alone: come closest.", "--max-weight"
        ),
    ] = None,
    weight_column: Annotated[
        str, output_option("NAME", "The new column's name; weight by default.", "--weight-column")
    ] = "weight",
    outputs: Outputs,
    dialect: Dialect,
) -> None:
    """Append the column of weights that keeps the largest effective sample size."""
    from fewmoves._cli.job import Job

    Job(terminal, file, aim, dialect, outputs).reweight(tol, max_weight, weight_column)


@_command(
    'tradeoff runs.csv -c load -t "norm(100, 15)"',
    "tradeoff new.csv -c age -r old.csv --action remove --tol 0.05 --tol 0.02",
)
def tradeoff(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    action: Annotated[
        Literal["replace", "remove", "add"],
        change_option(None, "Which kind of move; replace by default.", "--action"),
    ] = "replace",
    tols: Annotated[
        list[float] | None,
        change_option("DISTANCE", "A tolerance to try; repeat for several.", "--tol"),
    ] = None,
    tails: Tails = False,
    json: Json = False,
    dialect: Dialect,
) -> None:
    """List how many moves each tolerance takes."""
    from fewmoves._cli.commands.distance import tradeoff

    tradeoff(terminal, file, aim, dialect, action, tols, tails, json)


@_command('rebalance draws.csv -t "uniform()" --m 100 -o out.csv')
def rebalance(
    *,
    terminal: Terminal,
    file: File,
    aim: Aim,
    m: Annotated[float, change_option("M", "Reach a distance of 2/m in about m moves.", "--m")],
    seed: Seed = 0,
    outputs: Outputs,
    dialect: Dialect,
) -> None:
    """Replace values by Algorithm 1 of Smirnov and Vershynin. repair needs fewer."""
    from fewmoves._cli.job import Job

    Job(terminal, file, aim, dialect, outputs).rebalance(m, seed)


@_command(
    "thin < proposed.csv > kept.csv",
    'thin proposed.csv -c load -t "norm(100, 15)" --beta 0.8 -o kept.csv',
)
def thin(
    *,
    terminal: Terminal,
    file: File = "-",
    aim: Aim,
    beta: Annotated[
        float,
        change_option(
            "CHANCE", "The greatest chance of rejecting a row; 0.5 by default.", "--beta"
        ),
    ] = 0.5,
    strategy: Annotated[
        Literal["greedy", "haar"], change_option(None, "The rule; greedy by default.", "--strategy")
    ] = "greedy",
    seed: Seed = 0,
    output: Annotated[
        str, output_option("FILE", "Write here and not to standard output.", "--output", "-o")
    ] = "-",
    force: Force = False,
    dialect: Dialect,
) -> None:
    """Pass on rows as they arrive, dropping some so that the rest lie evenly.

    By default it reads all columns of numbers from standard input, against the unit cube.
    """
    from fewmoves._cli.commands.thin import Rule, thin

    rule = Rule(beta, strategy, seed)
    thin(terminal, file, aim, dialect, rule, output, force)


@_command("undo out.csv --changes log.csv -o original.csv")
def undo(
    *,
    terminal: Terminal,
    file: Annotated[str, typer.Argument(metavar="FILE", help="The text file that was written.")],
    changes: Annotated[str, typer.Option(metavar="FILE", help="The log written with it.")],
    output: Annotated[
        str | None,
        output_option(
            "FILE", "Write the original here. Without this, only check.", "--output", "-o"
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Restore a text file, byte for byte, from its change log."""
    from fewmoves._cli.commands.undo import restore

    restore(terminal, file, changes, output, force)


@_command("reproduce -o paper")
def reproduce(
    *,
    terminal: Terminal,
    output: Annotated[
        str, output_option("FOLDER", "Write the table and figures here.", "--output", "-o")
    ],
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seed for the simulations.")] = 0,
    force: Annotated[
        bool, output_option(None, "Write into a folder that has files.", "--force")
    ] = False,
) -> None:
    """Check each claim of the paper by simulation. Exits with 1 if one fails."""
    from fewmoves._cli.commands.reproduce import check_paper

    check_paper(terminal, output, seed, force)
