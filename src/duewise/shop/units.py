"""Units of time, as people write them."""

from duewise.model.errors import InputError

SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86400, "weeks": 604800}
_SPELLINGS = {
    "seconds": "s sec secs second seconds seg segs segundo segundos sek sekunde sekunden seconde secondes secondi",
    "minutes": "m mn min mins minute minutes minuto minutos minuten minuti",
    "hours": "h hs hr hrs hour hours hora horas stunde stunden heure heures ora ore",
    "days": "d day days dia dias día días tag tage tagen jour jours giorno giorni",
    "weeks": "w wk wks week weeks semana semanas woche wochen semaine semaines settimana settimane",
}
UNIT_OF = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}


def unit_named(option: str, given: object) -> str:
    unit = UNIT_OF.get(str(given).strip().lower())
    if unit is None:
        raise InputError(f"{option} is {given!r}; it must be minutes, hours or days.")
    return unit


def span_text(seconds: float) -> str:
    """`2 h 30 min`. Days are left out, since a day of work is rarely 24 hours."""
    if not 1 <= abs(seconds) < 1e15:
        return f"{seconds:.3g} s" if seconds else "0 min"
    minutes, rest = divmod(round(abs(seconds)), 60)
    parts = zip((*divmod(minutes, 60), rest), ("h", "min", "s"), strict=True)
    return ("-" if seconds < 0 else "") + " ".join(f"{amount:,} {name}" for amount, name in parts if amount)
