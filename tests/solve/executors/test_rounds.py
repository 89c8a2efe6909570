"""Searches in rounds on executors, and what becomes of them when a real Dask cluster on loopback fails."""

import json
import multiprocessing
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import duewise as dw
from benchmarks import made_up
from benchmarks.copies import changed
from benchmarks.made_up_plants import halls
from duewise.jit.cores import usable_cores
from duewise.model.problem import instance_of
from duewise.sequencing.machines.ruin.annealing import Annealing
from duewise.solve import machine_search
from duewise.solve.cluster import connect
from duewise.solve.executors import hosting, rounds
from duewise.solve.parts import merged
from duewise.solve.plant import Answer
from duewise.solve.stepped_search import Outcome, Settings

HARD = made_up.plant(2, 600)  # never proved, so a search goes on until it is stopped


def until(condition):
    give_up = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


def test_merging_keeps_the_cheaper_plan_and_the_higher_bound():
    def outcome(cost, bound, status="feasible"):
        return Outcome(Answer([cost], None, cost, status, bound, "auto"), False)

    assert merged(outcome(7, None), outcome(9, 5)) == merged(outcome(9, 5), outcome(7, 2)) == outcome(7, 5)
    assert merged(outcome(7, 7, "optimal"), outcome(9, 5)) == outcome(7, 7, "optimal")
    assert merged(outcome(7, 2), Outcome(dw.NoPlanFoundError("none yet"), False)) == outcome(7, 2)


def test_a_search_outlives_its_rounds(monkeypatch):
    starts, tasks = [], []
    search_for, run_round = hosting.search_for, hosting.run_round
    monkeypatch.setattr(hosting, "ROUND_SECONDS", 0.005)
    monkeypatch.setattr(hosting, "search_for", lambda *start: starts.append(start) or search_for(*start))
    monkeypatch.setattr(rounds, "run_round", lambda task: tasks.append(task) or run_round(task))
    problem = made_up.plant(2, 40)
    alone = dw.optimize(problem, iterations=300)
    with ThreadPoolExecutor(2) as pool:
        plan = dw.optimize(problem, executor=pool, iterations=300)
    assert len(starts) == 2 < len(tasks)
    assert (plan.end.tolist(), plan.lower_bound) == (alone.end.tolist(), alone.lower_bound)


@pytest.mark.parametrize(("problem", "iterations"), [(made_up.plant(3, 150), 1500), (halls(1, 150, 10), 5)])
def test_rounds_find_their_searches_among_processes(problem, iterations):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        plan = dw.optimize(problem, executor=pool, iterations=iterations)
    assert (plan.end == dw.optimize(problem, iterations=iterations).end).all()


def test_large_plants_are_annealed_in_rounds_as_on_local_cores(monkeypatch):
    problem, hosted, advance = halls(1, 100, 10), [], Annealing.advance
    monkeypatch.setattr("duewise.sequencing.machines.methods._MOST_TASKS", 10)  # so that each hall counts as large
    monkeypatch.setattr("duewise.solve.choices.choice_search.ChoiceSearch._proof", lambda _: iter(()))
    alone = dw.optimize(problem, iterations=20)
    monkeypatch.setattr(hosting, "ROUND_SECONDS", 0.005)
    monkeypatch.setattr(Annealing, "advance", lambda *given: hosted.append(bool(hosting._HOSTED)) or advance(*given))
    with ThreadPoolExecutor(2) as pool:
        plan = dw.optimize(problem, executor=pool, iterations=20)
    assert set(hosted) == {True}
    assert (plan.end.tolist(), plan.machine) == (alone.end.tolist(), alone.machine)
    assert dw.check(problem, plan).cost == pytest.approx(plan.cost)


@pytest.mark.parametrize("named", [False, True])
def test_one_machine_is_searched_by_several_workers_that_share_their_best(monkeypatch, named):
    problem, adopters = made_up.plant(1, 300), set()
    problem = problem if named else changed(problem, machine=None)
    adopt = machine_search.MachineSearch.adopt

    def watched(search, answer):
        if answer.cost < search.standing()[0]:
            adopt(search, answer)
            assert search.standing()[0] <= answer.cost * (1 + 1e-9)
            adopters.add(search)

    monkeypatch.setattr(machine_search.MachineSearch, "adopt", watched)
    monkeypatch.setattr(hosting, "ROUND_SECONDS", 0.02)
    with ThreadPoolExecutor(3) as pool:
        plan = dw.optimize(problem, executor=pool, time_limit=120, progress=lambda _: len(adopters) > 1)
    assert len(adopters) > 1
    assert dw.check(problem, plan).cost == pytest.approx(plan.cost)


def test_a_search_that_no_round_asks_after_pauses_and_ends(monkeypatch):
    monkeypatch.setattr(hosting, "_END_AFTER", 0.5)
    part = next(instance_of(HARD).lanes())[0]
    start = hosting.Start(part, Settings("auto", 0, None, 1, 0.0, 2**30), None)
    assert not hosting.run_round(hosting.Round("left alone", start, None, 9000)).ended
    until(lambda: "left alone" not in hosting._HOSTED)
    assert hosting.run_round(hosting.Round("left alone", None, None, 9000)) is None


class Silent(Executor):
    def submit(self, *_):
        return Future()


def test_a_silent_executor_does_not_hold_up_a_run_with_no_time_limit(monkeypatch):
    monkeypatch.setattr(rounds, "_SILENT_SECONDS", 0.1)
    monkeypatch.setattr(rounds, "_START_SECONDS", 0.1)
    problem = made_up.plant(3, 20)
    plan = dw.optimize(problem, executor=Silent(), iterations=30)
    assert (plan.end == dw.optimize(problem, iterations=30).end).all()
    assert "No worker answered" in plan.notes[-1]


def test_schedule_goes_on_without_a_broken_executor():
    (pool := ThreadPoolExecutor(1)).shutdown()
    plan = dw.schedule(HARD, executor=pool)
    assert plan.cost == dw.schedule(HARD).cost
    assert "executor failed" in plan.notes[-1]


@pytest.mark.parametrize("options", [{"time_limit": 0.3}, {"iterations": 60}])
def test_threads_never_outnumber_the_cores(monkeypatch, options):
    running, offer, before = set(), machine_search.Incumbent.offer, set(threading.enumerate())

    def counted(incumbent, sequence):
        running.add(sum(each.name.startswith("ThreadPool") for each in set(threading.enumerate()) - before))
        return offer(incumbent, sequence)

    monkeypatch.setattr(machine_search.Incumbent, "offer", counted)
    dw.optimize(changed(made_up.plant(1, 300), machine=None), workers=50 * usable_cores(), **options)
    assert max(running) <= usable_cores()


@pytest.fixture
def dask(tmp_path):
    """A scheduler and one worker, each a process that can be killed."""
    distributed = pytest.importorskip("distributed")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    address, common = f"tcp://127.0.0.1:{port}", ["--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    commands = {"scheduler": ["--port", port], "worker": [address, "--nthreads", "1", "--no-nanny"]}
    processes = {
        role: subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{role}", *common, *options],
            stderr=subprocess.DEVNULL,
            cwd=tmp_path,
        )
        for role, options in commands.items()
    }
    try:
        with distributed.Client(address, timeout=200, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=200)
        yield address, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_chooses_machines_as_local_cores_do(dask):
    problem = halls(1, 150, 10)  # five halls that share no work
    with connect(dask[0]) as executor:
        plan = dw.optimize(problem, executor=executor, iterations=5)
    local = dw.optimize(problem, iterations=5)
    assert (plan.machine, plan.cost, plan.notes) == (local.machine, local.cost, local.notes)


def test_losing_the_only_worker_ends_with_the_best_plan_held(dask):
    (address, processes), given, held = dask, dw.schedule(HARD).cost, []

    def progress(standing):
        if standing.cost < given and not held:
            held.append(standing.cost)
            processes["worker"].kill()

    with connect(address) as executor:
        plan = dw.optimize(HARD, executor=executor, time_limit=8, progress=progress)
    assert dw.check(HARD, plan).cost == pytest.approx(plan.cost)
    assert plan.cost <= held[0]
    assert "No worker answered" in plan.notes[-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("event", "note"), [("ctrl-c", "was interrupted"), ("scheduler", "was lost")])
def test_the_command_writes_the_best_plan_and_says_what_happened(dask, tmp_path, event, note):
    from distributed import Client

    (address, processes), orders, output = dask, tmp_path / "orders.csv", tmp_path / "plan.json"
    given = dw.schedule(HARD)
    given.write(orders)
    limit = "9000" if event == "ctrl-c" else "8"
    options = ["--cluster", address, "--time-limit", limit, "--workers", "2", "-o", output]
    command = [sys.executable, "-m", "duewise", "optimize", orders, *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)

    def rounds_done(dask_worker):
        return dask_worker.state.executed_count

    try:
        with Client(address, set_as_default=False) as client:
            until(lambda: sum(client.run(rounds_done).values()) > 4)
            if event == "ctrl-c":
                process.send_signal(signal.SIGINT)
                process.wait(100)
                until(lambda: not any(client.processing().values()))
        if event == "scheduler":
            processes["scheduler"].kill()
        errors = process.communicate(timeout=200)[1]
    finally:
        process.kill()
    assert process.returncode == 0
    assert note in errors
    assert all(line.startswith(("Note: ", "Warning: ", "Wrote ")) for line in errors.splitlines()), errors
    assert json.loads(output.read_text())["cost"] < given.cost
