"""The four commands."""

from typing import Annotated, Any

import typer

import duewise
from duewise.cli.board_command import board
from duewise.cli.compile_command import compile_kernels
from duewise.cli.exits import exit_on_error
from duewise.cli.options import Call, option, share, with_shared_options
from duewise.cli.running import executor_at, run
from duewise.cli.streams import show, tell

app = typer.Typer(
    help="Just-in-time scheduling: the best sequence and start times when both early and late cost money.",
    epilog="Exit status: 0 done; 2 bad input; 3 no feasible plan, or a rule is broken; 4 none found in time.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)

Workers = Annotated[int | None, option("N", "How many cores to use. Default: all.")]
Cluster = Annotated[str | None, option("ADDRESS", "Run the machines' plans on the Dask scheduler at this address.")]


def _show_version(asked: bool) -> None:
    if asked:
        show([f"duewise {duewise.__version__}"])
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
@with_shared_options
def schedule(
    call: Call,
    method: Annotated[str, option("NAME", "auto (default), or blocks: the algorithm of Colin and Shimizu.")] = "auto",
    tolerance: Annotated[
        float | None, option("Z", "The interval in time within which a search for a best end may stop.")
    ] = None,
    alpha: Annotated[float, option("A", "For blocks: the share of Z probed before a block. Default: 0.5.")] = 0.5,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Keep the rows' sequence, and choose the start times."""
    options: dict[str, Any] = {"method": method, "tolerance": tolerance, "alpha": alpha, "workers": workers}

    def solve(problem: duewise.Problem) -> duewise.Plan:
        with executor_at(cluster) as executor:
            return duewise.schedule(problem, executor=executor, **options)

    run("schedule", call, solve)


@app.command()
@with_shared_options
def optimize(
    call: Call,
    time_limit: Annotated[
        float | None, option("S", "Seconds to search. Default: 10, or no limit with --iterations.")
    ] = None,
    gap: Annotated[str, option("SHARE", "Stop once the plan is proved this close to the best, such as 1%.")] = "0",
    seed: Annotated[int, option("N", "Of the search's random choices. Default: 0.")] = 0,
    iterations: Annotated[
        int | None, option("N", "Stop after this much search. The same seed and workers then give the same plan.")
    ] = None,
    method: Annotated[str, option("NAME", "auto (default), dispatch, beam or tabu.")] = "auto",
    memory: Annotated[float, option("GB", "The most memory that the proof may take. Default: 2.")] = 2.0,
    workers: Workers = None,
    cluster: Cluster = None,
) -> None:
    """Choose the machines and the sequence as well as the times. Ctrl-C keeps the best plan so far."""
    options: dict[str, Any] = {"time_limit": time_limit, "gap": share(gap), "seed": seed, "iterations": iterations}
    options |= {"method": method, "memory": memory, "workers": workers}

    def solve(problem: duewise.Problem) -> duewise.Plan:
        from duewise.cli.progress import live_progress

        with executor_at(cluster) as executor, live_progress() as progress:
            return duewise.optimize(problem, executor=executor, progress=progress, **options)

    run("optimize", call, solve)


@app.command()
@with_shared_options
def check(call: Call) -> None:
    """Price and verify a plan that has a start column."""
    run("check", call, duewise.check)


@app.command()
def template(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A new .xlsx or .csv file.", show_default=False)],
) -> None:
    """Write a small table of orders to fill in."""
    from duewise.files.writing.template import write_template

    with exit_on_error():
        write_template(file)
    tell(f"Wrote {file}. Put your own orders in it, then run duewise optimize on it.")


app.command("board")(board)
app.command("compile")(compile_kernels)
