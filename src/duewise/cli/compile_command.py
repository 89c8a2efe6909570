"""`duewise compile`."""

from duewise.cli.exits import exit_on_error
from duewise.cli.status_line import STATUS_LINE, is_watched
from duewise.cli.streams import tell
from duewise.model.errors import InputError


def compile_kernels() -> None:
    """Compile every kernel now: for images, and before a first run."""
    with exit_on_error():
        from duewise.cli.compiling import Bar
        from duewise.jit.dispatcher import unstored_kernels
        from duewise.jit.folders import cache_folder
        from duewise.solve.first_run.rehearsals import Compilation

        compilation, bar = Compilation(), Bar("steps")

        def report() -> None:
            has_moved = (bar.done, bar.total) != (compilation.done, compilation.total)
            bar.done, bar.total = compilation.done, compilation.total
            if is_watched():
                STATUS_LINE.show(bar, bar)
            elif has_moved:
                tell(f"Compiling: {bar.done} of {bar.total} steps")

        try:
            compilation.run(report)
        finally:
            STATUS_LINE.clear(bar)
        if missing := unstored_kernels():
            raise InputError(
                f"{missing} of the kernels could not be kept in {cache_folder()}. Make room there, or set "
                "DUEWISE_CACHE_DIR to a folder that can be written."
            )
        tell(f"Every kernel is compiled, and kept in {cache_folder()}")
