"""One machine with its timer: from a sequence to an answer or an error in the user's terms."""

import numpy as np

from duewise.model.arrays import Floats, Ints
from duewise.model.errors import InfeasibleError
from duewise.model.instance import Instance
from duewise.solve.plant import Answer
from duewise.timing.conflict import describe
from duewise.timing.machine import Machine
from duewise.timing.nonconvex.ties import TieRule
from duewise.timing.timer import ImpossibleSequenceError, Timer, Timing


class TimedMachine:
    def __init__(self, instance: Instance, method: str = "auto", tolerance: float | None = None, alpha: float = 0.5):
        self.machine = Machine.of(instance)
        self.timer = Timer(self.machine.frame, method, tolerance, alpha)
        self._ties = TieRule(self.machine) if instance.calendar is not None and method == "auto" else None
        # The frame's numbers and times are then the user's, and on a short sequence each further call shows.
        self._is_plain = instance.calendar is None and not len(self.machine.past)

    def answer(self, sequence: Ints) -> Answer:
        """The best timing of a sequence of input positions."""
        try:
            if self._is_plain:
                end, cost, method, step, exact = timing = self.timer.best(sequence)
                if exact:
                    return Answer(sequence, end, cost, "optimal", cost, method, step)
                return self.answer_of(sequence, timing)
            sequence = self.machine.to_frame(sequence)
            latest_tie = None if self._ties is None else np.full(len(sequence), np.inf)
            return self.answer_of(sequence, self.timer.best(sequence, latest_tie), latest_tie)
        except ImpossibleSequenceError as error:
            advice = "Relax one of those limits" + ("." if len(error.orders) == 1 else ", or change the sequence.")
            message = f"{describe(self.machine, error.conflict)} {advice}"
            raise InfeasibleError(message, error.orders, error.shortfall) from None

    def answer_of(self, sequence: Ints, timing: Timing, latest_tie: Floats | None = None) -> Answer:
        """The answer for a sequence and timing of the frame, after the tie rule."""
        if self._ties is not None and latest_tie is None and timing.method == "piecewise":
            # Timing it again says where ties are possible, without which the rule can take ten times as long.
            latest_tie = np.full(len(sequence), np.inf)
            timing = self.timer.best(sequence, latest_tie)
        end, cost, method, step, exact = timing
        if self._ties is not None:
            end = self._ties.apply(sequence, end, latest_tie)
        sequence, end = self.machine.from_frame(sequence, end)
        if exact:
            return Answer(sequence, end, cost, "optimal", cost, method, step)
        span = self.machine.instance.wording.span(step or 0.0)
        note = f"Times were searched in steps of {span}; a finer step might find a slightly cheaper timing."
        return Answer(sequence, end, cost, "feasible", None, method, step, (note,))
