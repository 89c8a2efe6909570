"""The words that say whether an order is still to be made. They only shape warnings: `--where` chooses the rows."""

from duewise.files.headers.keys import key_of

_CLOSED = (
    "done, complete, completed, finished, closed, cancelled, canceled, cancel, shipped, delivered, invoiced, void, "
    "deleted, rejected, ended, stopped, on hold, hold, reported as finished, technically completed, "
    "concluida, concluido, encerrada, encerrado, finalizada, finalizado, terminada, terminado, cancelada, cancelado, "
    "entregue, fechada, fechado, cerrada, cerrado, completada, completado, entregada, entregado, "
    "erledigt, abgeschlossen, fertig, storniert, beendet, geliefert, termine, terminee, annule, annulee, cloture, "
    "cloturee, fait, livre, livree, chiuso, chiusa, completato, completata, annullato, annullata, evaso"
)
_OPEN = (
    "open, new, planned, firm planned, released, pending, scheduled, confirmed, approved, proposed, created, draft, "
    "ready, waiting, started, not started, in progress, in process, progress, wip, active, queued, "
    "aberta, aberto, liberada, liberado, planejada, pendente, iniciada, nao iniciada, em andamento, abierta, abierto, "
    "pendiente, en proceso, offen, freigegeben, geplant, in arbeit, ouvert, en cours, lance, aperto, in corso"
)
_SAP_CLOSED = {"TECO", "CNF", "DLV", "CLSD", "DLFL", "TABG", "ABGS", "GLFT", "ENTE", "ENCE"}
_CLOSED_KEYS, _OPEN_KEYS = (frozenset(map(key_of, words.split(","))) for words in (_CLOSED, _OPEN))


def is_closed(status: str) -> bool:
    return key_of(status) in _CLOSED_KEYS or not _SAP_CLOSED.isdisjoint(status.split())


def is_open(status: str) -> bool:
    return key_of(status) in _OPEN_KEYS


def are_statuses(cells: list[str]) -> bool:
    return 2 * sum(is_closed(cell) or is_open(cell) for cell in cells) > len(cells)
