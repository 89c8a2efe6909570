"""The headers that duewise knows, in English, Portuguese and Spanish. Case, accents and "of" or "de" do not count."""

from collections.abc import Iterable

from duewise.files.headers.matching import Vocabulary, key_of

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
    },
    required=("duration",),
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
)

# The columns that duewise adds to a plan. A table with all of the first group is taken for a written plan.
PLAN_MARKS = ("start", "end", "idle_before", "earliness", "tardiness")
SETTINGS = ("plan_start", "plan_unit", "plan_cost_per", "plan_timezone", "plan_needs")
RESULTS = (*PLAN_MARKS, "cost", "setup", "setup_cost", "idle_cost", "exact_start")
EXPLANATIONS = ("explanation", "marginal_cost", "marginal_note", "reason", "reason_orders")


def is_written_plan(headers: Iterable[str]) -> bool:
    return set(map(key_of, PLAN_MARKS)) <= set(map(key_of, headers))
