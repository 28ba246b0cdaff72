"""pcc-ik dexterity."""

from pcc_ik_ros.cli import options
from pcc_ik_ros.cli.options import Arguments, Commands
from pcc_ik_ros.cli.progress import progress_bar


def register(commands: Commands) -> None:
    parser = options.add_command(
        commands,
        "dexterity",
        run,
        "map the share of directions from which the tip reaches each cell",
        "--robot needle --samples 2e7 --slice xz --plot dexterity.png",
        needs_robot=False,
    )
    options.add_sampling(parser, 5_000_000)
    group = parser.add_argument_group("direction bins")
    kinds = ("azimuth_elevation", "equal_area")
    group.add_argument("--bins", choices=kinds, default=kinds[0], help="default: %(default)s")
    group.add_argument(
        "--bin-counts",
        type=options.count,
        nargs=2,
        default=(12, 6),
        metavar=("AZ", "EL"),
        help="default: 12 6",
    )
    group.add_argument(
        "--min-samples", type=options.count, default=10, help="a cell with fewer has no value"
    )
    options.add_outputs(parser)


def run(arguments: Arguments) -> int:
    import numpy as np

    from pcc_ik_ros.api import DexterityMap, dexterity_map
    from pcc_ik_ros.cli import output

    output.check_destinations(arguments)
    if arguments.load:
        found = output.loaded(arguments.load, DexterityMap)
    else:
        robot, constraint = options.read_robot(arguments), options.read_constraint(arguments)
        names = ("samples", "seed", "bins", "bin_counts", "min_samples", "threads")
        settings = {name: getattr(arguments, name) for name in names}
        grid = options.read_grid(arguments, robot)
        with progress_bar(arguments.samples, "samples") as advance:
            found = dexterity_map(
                robot, grid=grid, constraint=constraint, progress=advance, **settings
            )
    known = ~np.isnan(found.values)
    centers, values = found.grid.centers[known], found.values[known]

    def table() -> output.Table:
        rows = zip(centers.tolist(), values.tolist(), found.counts[known].tolist(), strict=True)
        return ("x", "y", "z", "dexterity", "samples"), (
            [*at, value, count] for at, value, count in rows
        )

    output.deliver(arguments, found, table, lambda plots: plots.plot_dexterity(found))
    facts = {
        "grid": vars(found.grid),
        "samples_counted": found.counts.sum(),
        "cells_with_a_value": len(values),
    }
    if len(values):
        facts |= {"mean": values.mean(), "best": values.max(), "best_at": centers[values.argmax()]}
    output.print_facts(arguments, facts)
    return 0
