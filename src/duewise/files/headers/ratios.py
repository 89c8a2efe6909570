"""Headers that state a time for each piece, such as `Run (min/pc)`, or pieces in a time, such as `Output (pcs/h)`."""

import re
from typing import NamedTuple

from duewise.files.headers.keys import LONGEST, is_money, words_of
from duewise.shop.units import UNIT_OF

_PER = {"per", "por", "par", "pro", "je", "al"}
_PIECES = (
    "un und unid unit units unidad unidades unidade unita unite unites pc pcs pce piece pieces peca pecas pieza piezas "
    "pza pzas pz pezzo pezzi item items part parts ea each qty st stk stck stuck stueck teil teile kg t ton tons lb lbs"
)
_WHOLE = "order orders job jobs batch lot run task op operation ordem orden lote auftrag los ordre of ordine lotto"
_SAYS_PER = re.compile(r"(?i)/|\bper\b")
_SHORT = {"pph": "pcs/h", "uph": "pcs/h"}
PIECES, WHOLE = frozenset(_PIECES.split()), frozenset(_WHOLE.split())


class Ratio(NamedTuple):
    role: str  # "unit_time" or "rate"
    unit: str | None  # of time
    pieces: float  # 100 in `h/100 pcs`
    above: str  # the words before "per"
    rest: str  # those without their unit
    plain: bool  # it says by itself that it is about pieces and time


def ratio_in(header: str) -> Ratio | None:
    header = _SHORT.get(header.lower(), header)[:LONGEST]
    if is_money(header):
        return None
    header = re.sub(r"(?i)(?<=\w) (each|apiece)\b", " per piece", header) if not _SAYS_PER.search(header) else header
    header = re.sub(r"(?<=[0-9])[., ](?=000)", "", header)
    words = words_of(re.sub(r"(?<=[0-9])(?=[^\W\d])", " ", header.replace("/", " per ")))
    at = next((at for at, word in enumerate(words[:-1]) if at and word in _PER), None)
    if at is None:
        return None
    before, (below, *after) = words[:at], words[at + 1 :]
    above, pieces = before[-1], 1.0
    if below.isdecimal() and float(below):
        pieces, (below, *after) = float(below), after or ["pcs"]
    # Beside a unit of time, m is a metre.
    if below in UNIT_OF and (below != "m" or above not in UNIT_OF):
        if (above in UNIT_OF and above != "m") or pieces != 1:
            return None
        counted = " ".join([*before[:-1], "metres" if above == "m" else above])
        return Ratio("rate", UNIT_OF[below], 1.0, counted, " ".join(before[:-1] or before), above in PIECES)
    if below in WHOLE:
        return None
    unit = next((UNIT_OF[word] for word in [above, *after] if word in UNIT_OF), None)
    if above not in UNIT_OF and below not in PIECES and pieces == 1:
        return None
    rest = before[:-1] if above in UNIT_OF and before[:-1] else before
    return Ratio("unit_time", unit, pieces, " ".join(before), " ".join(rest), unit is not None and below in PIECES)
