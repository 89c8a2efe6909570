"""The public surface is a promise. A line of surface.txt may be added, but never removed or changed."""

import inspect
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import typer.main

import duewise as dw
from duewise.cli.commands import app

PINNED = Path(__file__).with_name("surface.txt")
STEPS = """id,operation,machine,duration,due,family,priority,setup_time,min_run,pause,after,lag,wait_cost
A,Mill,Mills,2,,white,high,0.5,1,yes,,1,2
A,Paint,Booth,1,2027-03-02,white,high,,,no,,,
B,,Booth,1,2027-03-02,black,low,,,no,A,,
"""


def parameters(function):
    found = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in found.parameters.values() if each.name != "self"]
    return str(found.replace(parameters=plain, return_annotation=found.empty))


def python_surface():
    problem = dw.Problem(duration=[1], cost=dw.costs.DueDate(1))
    plan = dw.schedule(problem)
    samples = [problem, problem.cost, plan, plan.explain()["1"], dw.InfeasibleError(""), dw.NoPlanFoundError("")]
    samples = {type(sample): sample for sample in samples}
    named = [(f"dw.{name}", getattr(dw, name)) for name in dw.__all__ if name != "costs"]
    named += [(f"dw.costs.{name}", getattr(dw.costs, name)) for name in dw.costs.__all__]
    made_by_duewise = (dw.Plan, dw.Verdict, dw.Violation, dw.Progress, type(plan.explain()["1"]))
    for label, thing in [*named, ("Explanation", made_by_duewise[-1])]:
        returned = thing in made_by_duewise or (inspect.isclass(thing) and issubclass(thing, Exception))
        yield label if returned else label + parameters(thing)
        if inspect.isclass(thing):
            members = {*dir(samples.get(thing, thing)), *getattr(thing, "__annotations__", ())}
            for name in sorted(members - {*dir(Exception), *dir(tuple)}):
                if not name.startswith("_"):
                    member = getattr(thing, name, None)
                    yield f"{label}.{name}" + (parameters(member) if callable(member) else "")


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"duewise {name}"
        yield from (f"duewise {name} {flag}" for option in command.params for flag in option.opts)


def keys(value, path):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{path}.{key}"
            yield from keys(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for inner in value[:1]:
            yield from keys(inner, f"{path}[]")


def json_keys(folder):
    plain, steps, plan = (folder / name for name in ("orders.csv", "steps.csv", "plan.csv"))
    plain.write_text("id,duration,due,deadline,machine,start\nA,2,5,,saw,0\nB,2,5,1,oven,0\n", encoding="utf-8")
    steps.write_text(STEPS, encoding="utf-8")
    stored = Path(__file__).parent / "files" / "format1" / "steps"
    shop = [f"--{name}={stored / name}.csv" for name in ("machines", "setups")]
    shop += [f"--calendar={stored / 'calendar.toml'}", "--start=2027-03-01", "--min-run=30min", "--priority=*=2"]
    runs = [(verb, plain) for verb in ("schedule", "optimize", "check")]
    runs += [
        ("schedule", steps, *shop, "-o", plan),
        ("optimize", steps, *shop, "--iterations=5"),
        ("check", plan, *shop),
    ]
    for verb, *arguments in runs:
        command = [sys.executable, "-m", "duewise", verb, *arguments, "--json", "--explain"]
        yield from keys(json.loads(subprocess.run(command, capture_output=True, check=False).stdout), f"json {verb} ")


def surface(folder):
    return sorted({*python_surface(), *flags(), *json_keys(folder)})


def still_holds(line, current):
    """A signature also holds if parameters with defaults have been added at its end."""
    longer = [
        each.removeprefix(line[:-1]) for each in current if line.endswith(")") and each.startswith(line[:-1] + ", ")
    ]
    return line in current or any(all("=" in each or each == "*" for each in added[2:].split(", ")) for added in longer)


def test_the_surface_is_the_pinned_one(tmp_path):
    current, pinned = set(surface(tmp_path)), PINNED.read_text(encoding="utf-8").splitlines()
    assert [line for line in pinned if not still_holds(line, current)] == []
    assert current - set(pinned) == set()


def test_only_optional_parameters_may_be_added():
    assert still_holds("f(a, *, b=1)", {"f(a, *, b=1, c=None)"})
    assert not any(still_holds("f(a, *, b=1)", {line}) for line in ("f(a, *, b=1, c)", "f(a, *, b=12)", "f(a)"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        lines = {*PINNED.read_text(encoding="utf-8").splitlines(), *surface(Path(folder))}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")
