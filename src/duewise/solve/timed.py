"""One machine with its timer: from a sequence to an answer or an error in the user's terms."""

from duewise.model.arrays import Ints
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.solve.plant import Answer
from duewise.timing.conflict import describe
from duewise.timing.machine import Machine
from duewise.timing.timer import ImpossibleSequenceError, Timer, Timing


class TimedMachine:
    def __init__(self, instance: Instance, method: str = "auto", tolerance: float | None = None, alpha: float = 0.5):
        self.machine = Machine.of(instance)
        self.timer = Timer(self.machine.frame, method, tolerance, alpha)
        self._breaks_ties = method == "auto"

    def answer(self, sequence: Ints) -> Answer:
        """The best timing of a sequence of input positions."""
        sequence = self.machine.to_frame(sequence)
        try:
            return self.answer_of(sequence, self.timer.best(sequence))
        except ImpossibleSequenceError as error:
            advice = "Relax one of those limits" + ("." if len(error.orders) == 1 else ", or change the sequence.")
            message = f"{describe(self.machine, error.conflict)} {advice}"
            raise InfeasibleError(message, error.orders, error.shortfall) from None

    def answer_of(self, sequence: Ints, timing: Timing) -> Answer:
        """The answer for a sequence and timing of the frame, after the tie rule."""
        end, cost, method, step, exact = timing
        machine, instance = self.machine, self.machine.instance
        if instance.calendar is not None and self._breaks_ties:
            from duewise.timing.nonconvex.ties import least_closed_time

            calendar = instance.calendar.since(instance.start)
            end = least_closed_time(machine.frame, calendar, instance.duration[machine.open], sequence, end)
        sequence, end = machine.from_frame(sequence, end)
        if exact:
            return Answer(sequence, end, cost, "optimal", cost, method, step)
        span = instance.wording.span(step or 0.0)
        note = f"Times were searched in steps of {span}; a finer step might find a slightly cheaper timing."
        return Answer(sequence, end, cost, "feasible", None, method, step, (note,))
