"""The headers that duewise knows, in English, Portuguese and Spanish. Case, accents and "of" or "de" do not count."""

from collections.abc import Iterable

from duewise.files.headers.further_names import FURTHER
from duewise.files.headers.keys import key_of
from duewise.files.headers.matching import Vocabulary

_MACHINE = (
    "machine id, machine name, machine no, maquina;"
    "work center, work centre, centro de trabalho, centro de trabajo, resource, recurso, equipment, equipamento"
)

ORDERS = Vocabulary(
    {
        "id": (
            ";order id, job id, order no, order number, order nr, order num, job no, job number, work order, "
            "production order, ordem de producao, orden de produccion, id da ordem, id do pedido, numero da ordem, "
            "no da ordem, numero de orden, no de orden, numero do pedido, no do pedido, op, wo, order, ordem, orden, "
            "job, pedido, task, tarefa, tarea, trabajo, n ordem, n orden, n pedido, order name, job name, "
            "no op, n op, num op, numero op, no of, ordem de fabricacao, orden de fabricacion, ordem de servico, "
            "orden de trabajo, ot, work order no, work order number, wo no, wo number, name, nome, nombre, j"
        ),
        "duration": (
            "processing time, process time, proc time, run time, production time, duracao, duracion, "
            "tempo de processamento, tempo de producao, tempo de processo, tempo de execucao, tiempo de proceso, "
            "tiempo de procesamiento, tiempo de produccion, tiempo de ejecucion;"
            "p, pj, dur, processing, run, work, hours, horas, minutes, minutos, time, tempo, tiempo"
        ),
        "due": (
            "due date, due time, due by, due on, due at, due to, due until, due datetime, date due, delivery date, "
            "data de entrega, dt entrega, hora de entrega, data de vencimento, prazo de entrega, fecha de entrega, "
            "fecha de vencimiento, plazo de entrega;"
            "d, dj, entrega, vencimento, vencimiento, delivery, promised date, promise date, data prometida, "
            "fecha prometida, required date, need date, prazo, plazo"
        ),
        "due_from": (
            "due date from, earliest due, earliest delivery, window start, delivery from, entrega a partir de, "
            "inicio da janela, entrega desde, inicio de ventana"
        ),
        "early_cost": (
            "earliness cost, earliness penalty, early penalty, earliness weight, early weight, early rate, cost early, "
            "holding cost, storage cost, custo de adiantamento, custo de antecipacao, custo de estoque, "
            "custo de armazenagem, costo de adelanto, coste de adelanto, costo de anticipacion, coste de anticipacion, "
            "costo de anticipo, costo de almacenamiento, coste de almacenamiento; h, hj"
        ),
        "late_cost": (
            "tardiness cost, tardiness penalty, late penalty, tardiness weight, late weight, late rate, cost late, "
            "lateness cost, lateness penalty, tardy cost, delay cost, custo de atraso, penalidade de atraso, "
            "costo de atraso, coste de atraso, costo de retraso, coste de retraso, costo de tardanza, "
            "penalizacion por retraso; w, wj"
        ),
        "early_power": "earliness power, early exponent, expoente de adiantamento, exponente de adelanto",
        "late_power": "tardiness power, late exponent, expoente de atraso, exponente de retraso",
        "late_fee": "flat late fee, late charge, multa, multa por atraso, multa fixa, multa por retraso, multa fija",
        "cost_formula": "cost function, formula de custo, funcao de custo, formula de costo, formula de coste",
        "release": (
            "release date, release time, earliest start, ready time, available from, not before, liberacao, "
            "data de liberacao, liberacion, fecha de liberacion, disponivel em, disponible desde; rj, ready date"
        ),
        "deadline": "hard deadline, deadline date, latest end, latest finish, data limite, prazo final, fecha limite",
        "fixed_start": "pinned start, pinned at, inicio fixo, inicio fijo",
        "family": "setup family, familia; product family, familia de produto, familia de producto, setup group",
        "machine": _MACHINE,
        "start": (
            ";start time, start date, planned start, scheduled start, inicio, data de inicio, fecha de inicio, "
            "hora de inicio"
        ),
        "setup_time": (
            "setup duration, changeover time, tempo de setup, tempo de preparacao, tiempo de setup, "
            "tiempo de preparacion; setup, changeover, preparacao, preparacion"
        ),
        "min_run": "minimum run, min run time, minimum run time",
        "pause": "can pause, may pause, pausable, interruptible, allow split, can split, splittable, preemptive; pausa",
        "no_split": "no pause, uninterruptible, non preemptive, sem pausa, sin pausa",
        "quantity": (
            "order quantity, order qty, quantity ordered, qty ordered, ordered quantity, ordered qty;"
            "qty, quantidade, qtd, qtde, quant, cantidad, cant"
        ),
        "done": (
            "quantity done, qty done, done qty, done quantity, quantity completed, qty completed, completed quantity, "
            "completed qty, quantity produced, qty produced, produced quantity, produced qty, quantidade produzida, "
            "cantidad producida; produced, completed, made, produzido, producido"
        ),
        "unit_time": "piece time, cycle time, tempo unitario, tempo de ciclo, tiempo unitario, tiempo de ciclo; cycle",
        "rate": (
            "production rate, run rate, output rate, taxa de producao, tasa de produccion;"
            "throughput, output, speed, cadencia, velocidade, velocidad"
        ),
        "base_quantity": "base qty, quantidade base, lote padrao, cantidad base",
        "product": (
            ";product id, product code, product no, item code, item no, item number, item id, sku, part number, "
            "part no, produto, producto, articulo, item, part"
        ),
        "priority": "prioridade, prioridad; order priority, job priority, prio, priority level, urgency, urgencia",
        "status": "order status, job status, situacao; work order status, production status, state, estado, situacion",
        "operation": (
            "step, operacao, operacion; operation no, op no, op seq, operation seq, operation sequence, routing step, "
            "step no, step number, operation number, oper no, oper num, op num, operation name, "
            "process step, etapa, passo, paso, stage"
        ),
        "after": (
            "predecessor, predecessors, depends on, predecessora, predecessoras, predecesor, predecesora, "
            "predecesoras; dependencies, dependency, precedence, preceded by, prerequisite, prerequisites, depende de"
        ),
        "lag": (
            "lag time, time lag, min lag, minimum lag; cooling time, curing time, drying time, wait time, "
            "waiting time, move time, transport time, transfer time, tempo de espera, tiempo de espera, tempo de cura, "
            "tempo de transporte, tiempo de transporte"
        ),
        "wait_cost": "waiting cost, custo de espera, costo de espera, coste de espera; wip cost, queue cost",
        "end": (
            ";end time, end date, finish, finish date, finish time, scheduled end, scheduled finish, "
            "scheduled finish date, completion date, fim, data de fim, termino, fin, fecha de fin"
        ),
    },
    required=("duration", "due"),
    further=FURTHER,
    instead={"duration": ("unit_time", "rate", "quantity", "product"), "due": ("cost_formula", "fixed_start")},
)
# A written plan has these roles under their own names. It has those of RULES only if its plan_columns says so.
STANDARD = tuple(ORDERS.names)[: list(ORDERS.names).index("start") + 1]
RULES = ("setup_time", "min_run", "pause", "no_split")
LINKS = ("operation", "after", "lag", "wait_cost")  # read only where rows are tied to each other
PIECE_ROLES = ("quantity", "done", "unit_time", "rate", "base_quantity")  # read only where a duration is lacking

_ROUTED: tuple[str, ...] = (
    "product",
    "operation",
    "machine",
    "family",
    "duration",
    "unit_time",
    "rate",
    "base_quantity",
    "setup_time",
)
_ROUTED += ("lag", "wait_cost", "pause", "no_split")
ROUTINGS = Vocabulary(
    {role: ORDERS.names[role] for role in _ROUTED},
    required=("product", "duration"),
    further={role: FURTHER[role] for role in _ROUTED if role in FURTHER},
    instead={"duration": ("unit_time", "rate")},
)

# Columns that have no role of their own, but may be meant for one.
CLUES = Vocabulary(
    {
        "remaining": (
            "remaining quantity, remaining qty, quantity remaining, qty remaining, open quantity, open qty, "
            "outstanding quantity, balance qty, saldo a produzir, quantidade pendente, cantidad pendiente, restmenge, "
            "offene menge, quantite restante, quantita residua"
        ),
        "weight": "weights, job weight, order weight, priority weight, importance, penalty, peso, gewicht, poids",
    },
    required=(),
)

SETUPS = Vocabulary(
    {
        "from": "from family, family from, previous, previous family, de, desde, origem, origen, anterior",
        "to": "to family, family to, next, next family, para, hasta, hacia, destino, seguinte, siguiente; a",
        "time": (
            "setup time, changeover time, duration, tempo, tempo de setup, tempo de preparacao, tempo de troca, "
            "duracao, tiempo, tiempo de preparacion, tiempo de cambio, duracion;"
            "setup, changeover, hours, horas, minutes, minutos"
        ),
        "cost": "setup cost, changeover cost, custo, custo de setup, custo de troca, costo, coste, costo de cambio",
        "machine": _MACHINE,
    },
    required=("from", "to", "time"),
    further={
        "from": "von, da",
        "to": "nach, vers",
        "time": f"{FURTHER['setup_time']}, dauer, zeit, duree, temps, durata",
        "cost": "rustkosten, kosten, cout",
        "machine": FURTHER["machine"],
    },
)

MACHINES = Vocabulary(
    {
        "machine": f"{_MACHINE}, name, nome, nombre, id",
        "group": (
            "groups, machine group, resource group, work center group, grupo, grupo de maquinas;"
            "machine type, workstation type, pool"
        ),
        "count": (
            "number of machines, no of machines, machine count, numero de maquinas;"
            "quantity, qty, quantidade, cantidad, copies"
        ),
        "speed": "speed factor, relative speed, velocidade, velocidad",
    },
    required=("machine",),
    further={
        "machine": FURTHER["machine"].replace("grupo de maquina, ", ""),
        "group": "gruppe, maschinengruppe, groupe, gruppo",
        "count": "anzahl, quantite, quantita",
        "speed": "geschwindigkeit, vitesse, velocita",
    },
)

# The columns that duewise adds to a plan. A table with all of the first group is taken for a written plan.
PLAN_MARKS = ("start", "end", "idle_before", "earliness", "tardiness")
SETTINGS: tuple[str, ...] = ("plan_start", "plan_unit", "plan_cost_per", "plan_timezone", "plan_needs")
SETTINGS += ("plan_columns", "plan_priority", "plan_min_run", "plan_groups")
RESULTS = (*PLAN_MARKS, "cost", "setup", "setup_cost", "idle_cost", "exact_start")
STRUCTURE = ("choices", "step_order", "cost_of_waiting")  # a plan's own only if its plan_columns says so
EXPLANATIONS = ("explanation", "marginal_cost", "marginal_note", "reason", "reason_orders")
NEXT_MACHINE = ("next_machine", "next_machine_cost", "next_machine_note")  # explanations where there is a choice


def is_written_plan(headers: Iterable[str]) -> bool:
    return set(map(key_of, PLAN_MARKS)) <= set(map(key_of, headers))
