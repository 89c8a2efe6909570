"""Headers as ERPs print them, and those in German, French and Italian. Within a role, the earlier name wins.

The ERPs are SAP (the order lists, and fields such as AUFNR), Protheus (C2_ and G2_ fields), Datasul (nr-ord-produ),
Odoo, ERPNext, Dynamics, Epicor and frePPLe.
"""

# These may as well name a sales order, whose lines are orders of their own.
WEAK_IDS = "commande, sales order, reference, referencia, referenz, riferimento, no, nr, numero"

FURTHER = {
    "id": (
        "production order number, prod order no, prod order, manufacturing order, mo, shop order, process order, "
        "planned order, aufnr, c2 op, c2 num, nr ord produ, nr ord prod, ordem prod, ord producao, "
        "fertigungsauftrag, produktionsauftrag, auftrag, auftragsnummer, auftragsnr, fa nr, "
        "ordre de fabrication, ordre, n of, numero of, ordine di produzione, ordine di lavoro, ordine, odp, commessa, "
        f"{WEAK_IDS}"
    ),
    "duration": (
        "expected duration, duration expected, operation time, operation duration, operating time, total time, "
        "machine time, work hours, run hours, processing hours, production hours, runtime hours, "
        "processing duration, job duration, task duration, expected capacity need, duracao da operacao, "
        "tempo de operacao, tempo total, tempo de maquina, tempo de fabricacao, duracion de la operacion, "
        "tiempo de operacion, tiempo total, dauer, bearbeitungszeit, bearbeitungsdauer, fertigungszeit, "
        "produktionszeit, laufzeit, vorgangsdauer, erwartete dauer, stunden, minuten, duree, duree operatoire, "
        "temps de fabrication, temps de production, temps de traitement, temps operatoire, heures, durata, "
        "tempo di lavorazione, tempo di produzione, ore, minuti, est prod hours"
    ),
    "due": (
        "requested delivery date, customer due date, ship date, need by, need by date, required by, requirement date, "
        "date required, commitment date, basic finish date, basic fin date, basic finish, basic end date, gltrp, "
        "c2 datprf, data base do fim, data de conclusao base, fim base, data de necessidade, dt termino, "
        "fecha fin extrema, fecha de fin extrema, fin extremo, fecha de compromiso, liefertermin, lieferdatum, "
        "falligkeitsdatum, faelligkeitsdatum, falligkeit, fallig am, fallig, wunschtermin, bedarfstermin, "
        "eckendtermin, eckende, endtermin, termin, frist, date d echeance, echeance, date de livraison, "
        "date de besoin, livraison, delai, data di consegna, data di scadenza, scadenza, consegna"
    ),
    "early_cost": "verfruhungskosten, lagerkosten, cout d avance, cout de stockage, costo di anticipo",
    "late_cost": "verspatungskosten, verzugskosten, cout de retard, costo di ritardo",
    "release": "fruhester start, fruhester beginn, verfugbar ab, debut au plus tot, disponibile dal",
    "deadline": "spatestes ende, fin au plus tard",
    "family": "rustfamilie, ruestfamilie, rustgruppe, familie, famille, famiglia",
    "machine": (
        "workstation, work station, work ctr, arbpl, g2 recurso, c2 recurso, centro trab, grupo de maquina, gm codigo, "
        "puesto de trabajo, maschine, arbeitsplatz, ressource, poste de travail, poste de charge, macchina, "
        "centro di lavoro, risorsa, resource grp id"
    ),
    "start": (
        "basic start date, gstrp, c2 datpri, dt inicio, data base do inicio, starting date, starting date time, "
        "start datetime, date start, eckstarttermin, starttermin, startdatum, beginn, date de debut, debut, "
        "data di inizio, inizio"
    ),
    "end": "ending date, ending date time, gltrs, data de termino, enddatum, ende, date de fin, data di fine, fine",
    "quantity": (
        "qty to manufacture, quantity to produce, qty to produce, product qty, operation quantity, scheduled quantity, "
        "production quantity, gamng, c2 quant, qt ordem, qtde ordem, quantidade da ordem, quantidade teorica, "
        "cantidad de la orden, auftragsmenge, gesamtmenge, sollmenge, menge, stuckzahl, stueckzahl, anzahl, "
        "quantite a produire, quantite, qte, quantita, qta, units, pieces, pcs, pecas, piezas, pezzi"
    ),
    "done": (
        "confirmed quantity, confirmed yield, delivered quantity, quantity delivered, manufactured qty, "
        "finished quantity, good quantity, good qty, actual quantity, actual qty, "
        "igmng, wemng, c2 quje, qt produzida, qtd produzida, qtde produzida, qtd produzid, "
        "quantidade confirmada, quantidade fornecida, gutmenge, ruckgemeldete menge, gelieferte menge, istmenge, "
        "quantite produite, quantite realisee, qte produite, quantita prodotta, qta prodotta"
    ),
    "unit_time": (
        "g2 tempad, stuckzeit, stueckzeit, zykluszeit, taktzeit, temps unitaire, temps de cycle, tempo ciclo"
    ),
    "rate": "leistung, ausbringung, cadence, cadenza",
    "base_quantity": "g2 lotepad, bmsch, basismenge, quantite de base, quantita base",
    "product": (
        "material, material number, item to manufacture, production item, source no, matnr, plnbez, c2 produto, "
        "g2 produto, it codigo, materialnummer, artikel, artikelnummer, produkt, produit, article, prodotto, "
        "articolo, materiale"
    ),
    "setup_time": (
        "g2 setup, rustzeit, ruestzeit, rustdauer, temps de reglage, temps de preparation, tempo di attrezzaggio, "
        "tempo di preparazione, est set hours, setup hours, make ready, make ready time"
    ),
    "priority": "c2 prior, aprio, prioritat, prioritaet, dringlichkeit, priorite, priorita",
    "status": "system status, systemstatus, status do sistema, user status, statut, zustand, etat, stato",
    "operation": (
        "operation activity, activity, vornr, g2 operac, op codigo, vorgang, arbeitsgang, arbeitsschritt, etape, "
        "operazione, fase, phase, opr seq"
    ),
    "after": "vorganger, vorgaenger, predecesseur, predecesseurs, predecessore, predecessori",
    "lag": (
        "post op time, post operation time, transit time, liegezeit, wartezeit, transportzeit, abkuhlzeit, "
        "temps d attente, temps de transfert, tempo di attesa"
    ),
    "wait_cost": "wartekosten, liegekosten, cout d attente, costo di attesa",
}
