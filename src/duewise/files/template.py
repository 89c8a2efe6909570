"""A small orders table to fill in."""

from duewise.files.output import PathLike, atomic


def write_template(path: PathLike) -> None:
    with atomic(path) as temporary:
        temporary.write_text("id,duration,due,early_cost,late_cost\nA,4,10,1,5\n", encoding="utf-8")
