from everstate.demo.staff import Staff
from everstate.jsontext import Json

_NAME = "tea-order"
_MODEL = f"{_NAME}/1"


def _manual(name: str, to: str) -> Json:
    return {"name": name, "next": to, "manual": True}


# The code is in examples/processors, and every local stack runs it for this tag.
_CONFIG = {"calculationNodesTags": "tea-shop"}
_NEEDS_REVIEW = {"type": "function", "function": {"name": "needs_review", "config": _CONFIG}}
_PAYMENT_WINDOW = {"function": {"name": "payment_window", "resultKind": "Schedule", **_CONFIG}}
_WORKFLOW = {
    "version": "1.1",
    "name": "fulfilment",
    "initialState": "NEW",
    "states": {
        "NEW": {
            "transitions": [
                {"name": "hold", "next": "REVIEW", "manual": False, "criterion": _NEEDS_REVIEW},
                _manual("pay", "PAID"),
                _manual("cancel", "CANCELLED"),
                {"name": "lapse", "next": "CANCELLED", "schedule": _PAYMENT_WINDOW},
            ]
        },
        "REVIEW": {"transitions": [_manual("approve", "PAID"), _manual("reject", "CANCELLED")]},
        "PAID": {
            "transitions": [_manual("ship", "SHIPPED") | {"processors": [{"name": "add_postage", "config": _CONFIG}]}]
        },
        "SHIPPED": {"transitions": [_manual("deliver", "DELIVERED")]},
        "DELIVERED": {},
        "CANCELLED": {},
    },
}
# Customer, town, tea, kilograms, total, and the transitions that the order has been through.
_ORDERS = [
    ("Harbour Café", "Whitby", "Assam second flush", 4, 168.5, "pay ship deliver"),
    ("The Reading Room", "Ludlow", "Sencha", 2, 121.8, "pay ship deliver"),
    ("Hotel Meridian", "Bath", "House blend", 25, 912.5, "approve ship deliver"),
    ("Corner Bakery", "Frome", "Earl Grey", 3, 97.2, "pay ship deliver"),
    ("Station Kiosk", "Crewe", "House blend", 5, 182.5, "cancel"),
    ("Botanic Tearoom", "Dundee", "Jasmine pearls", 1, 88.4, "pay ship"),
    ("Harbour Café", "Whitby", "Earl Grey", 6, 194.4, "pay ship"),
    ("Museum Shop", "York", "Darjeeling first flush", 8, 704.8, "approve"),
    ("Corner Bakery", "Frome", "House blend", 3, 109.5, "pay"),
    ("The Reading Room", "Ludlow", "Keemun", 2, 96.6, "pay"),
    ("Hotel Meridian", "Bath", "Sencha", 12, 730.8, ""),
    ("Canal Boat Café", "Skipton", "Assam second flush", 2, 84.3, ""),
    ("Botanic Tearoom", "Dundee", "Keemun", 3, 144.9, ""),
]


def add_orders(staff: Staff) -> str | None:
    if any(model["modelName"] == _NAME for model in staff.admin.get("/api/model/")):
        return None
    orders = [
        {"customer": customer, "tea": tea, "kilograms": weight, "total": total, "delivery": {"town": town}}
        for customer, town, tea, weight, total, _ in _ORDERS
    ]
    sample = orders[0] | {"delivery": {"town": "Whitby", "parcel": "PX-4100"}, "postage": 6.5}
    staff.admin.call("POST", f"/api/model/import/JSON/SAMPLE_DATA/{_MODEL}", sample)
    staff.admin.call("POST", f"/api/model/{_MODEL}/workflow/import", {"workflows": [_WORKFLOW]})
    staff.admin.call("PUT", f"/api/model/{_MODEL}/lock")
    for number, (order, (*_, transitions)) in enumerate(zip(orders, _ORDERS, strict=True), start=4100):
        _fulfil(staff, order, transitions.split(), f"PX-{number}")
    return f"{len(orders)} orders, spread over a workflow's {len(_WORKFLOW['states'])} states"


def _fulfil(staff: Staff, order: Json, transitions: list[str], parcel: str) -> None:
    (created,) = staff.buyer.call("POST", f"/api/entity/JSON/{_MODEL}", order)
    (entity_id,) = created["entityIds"]
    for transition in transitions:
        order = staff.admin.get(f"/api/entity/{entity_id}")["data"]
        if transition == "ship":
            order["delivery"]["parcel"] = parcel
        user = staff.warehouse if transition in ("ship", "deliver") else staff.admin
        user.call("PUT", f"/api/entity/JSON/{entity_id}/{transition}", order)
