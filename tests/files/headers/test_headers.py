import pytest

from duewise.files.headers.keys import key_of
from duewise.files.headers.vocabulary import ORDERS
from duewise.files.orders.reader import OrderReader
from duewise.files.settings import Settings
from duewise.model.problem import instance_of

EXPORTS = {
    "sap": "Order,Material,Work center,Order quantity (GMEIN),Confirmed yield,unit_time,Basic finish date",
    "sap fields": "AUFNR,MATNR,ARBPL,GAMNG,IGMNG,unit_time,GLTRP",
    "protheus": "C2_NUM,C2_PRODUTO,G2_RECURSO,C2_QUANT,C2_QUJE,G2_TEMPAD,C2_DATPRF",
    "datasul": "nr-ord-produ,it-codigo,gm-codigo,qt-ordem,qt-produzida,Tempo unitário,dt-termino",
    "odoo": "Reference,Product/Name,Work Orders/Work Center,Quantity To Produce,Quantity Produced,Duration Per Unit,d",
    "erpnext": "ID,Item To Manufacture,Workstation,Qty To Manufacture,Manufactured Qty,Cycle,Expected Delivery Date",
    "dynamics": "Prod. Order No.,Item No.,Work Center No.,Quantity,Finished Quantity,Run time per unit,Due Date",
    "frepple": "name,item,resource,quantity,quantity completed,duration per unit,due",
    "german": "Fertigungsauftrag,Artikel,Arbeitsplatz,Menge,Gutmenge,Stunden pro Stück,Liefertermin",
    "french": "Ordre de fabrication,Article,Poste de charge,Quantité,Quantité produite,Temps unitaire,Date d'échéance",
    "italian": "Ordine,Articolo,Macchina,Quantità,Quantità prodotta,Ore per pezzo,Data di consegna",
}


@pytest.mark.parametrize("name", EXPORTS)
def test_headers_as_erps_print_them(load, name):
    instance = instance_of(load(f"{EXPORTS[name]}\nA,P,Saw,10,4,0.5,2027-03-02\n", start="2027-03-01"))
    assert (instance.ids[0], instance.machine.names[0], instance.duration[0]) == ("A", "Saw", 3)
    assert instance.cost.window(1)[1].tolist() == [48]


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        ("Run time (min/pc)", 4),
        ("Minutes per piece", 4),
        ("sec/pc", 240 / 3600),
        ("Run (h/100 pcs)", 2.4),
        ("Run (h/1,000)", 0.24),
        ("Time (min/m)", 4),
        ("Output (pcs/h)", 60),
        ("units_per_hour", 60),
        ("Speed (m/min)", 1),
        ("Run (bottles/min)", 1),
        ("Duration (h/order)", 2),
        ("Processing time / min", 2 / 60),
    ],
)
def test_times_per_piece_and_rates(load, header, hours):
    problem = load(f'qty,"{header}",Price per unit,Labour ($/h),due\n120,2,9,9,2027-03-02\n', start="2027-03-01")
    assert problem.duration[0] == pytest.approx(hours, rel=1e-12)


def test_the_pieces_left_serve_as_the_quantity(load):
    assert load("Quantity,Open qty,unit_time,due\n10,4,1,9\n").duration.tolist() == [4]


def test_no_name_has_two_roles():
    names = [(role, name) for role, text in ORDERS.names.items() for name in text.replace(";", ",").split(",")]
    names += [(role, name) for role, text in ORDERS.further.items() for name in text.split(",")]
    assert [(role, name) for role, name in names if key_of(name) and ORDERS.match(name).role != role] == []


@pytest.mark.parametrize(
    ("extra", "cells"),
    [
        ("Dauer,Liefertermin,Reference", "9,1,R"),
        ("Quantity,Order qty,Cycle time,Done", "lots,1.000,?,x"),
        ("Weight,Priority,Status,Product", "9,1,Open,P"),
        ("Run id,Planned time,Frühester Start", "7,08:00,2027-03-01"),
    ],
)
def test_other_columns_leave_a_complete_table_as_it_is(save, extra, cells):
    reader = OrderReader(save(f"job,hours,due,{extra}\nA,2,5,{cells}\n"), Settings())
    assert reader.problem().duration.tolist() == [2]
    assert [column.header for column in reader.columns() if column.roles] == ["job", "hours", "due"]
