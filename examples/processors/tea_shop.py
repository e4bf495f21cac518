"""The code behind the demo's order workflow."""

from datetime import timedelta
from typing import NotRequired, TypedDict

from everstate.processors import Entity, Processors

app = Processors(tags=["tea-shop"])


class Delivery(TypedDict):
    town: str
    parcel: NotRequired[str]


class Order(TypedDict):
    kilograms: int
    total: float
    delivery: Delivery
    postage: NotRequired[float]


@app.criterion
def needs_review(order: Entity[Order]) -> tuple[bool, str]:
    return order.data.get("total", 0) > 500, "an order of up to 500 needs no review"


@app.processor
def add_postage(order: Entity[Order]) -> Order:
    kilograms = order.data.get("kilograms", 0)
    if kilograms > 30:
        raise ValueError("a parcel takes 30 kilograms at most")
    return {**order.data, "postage": 3.5 + 0.75 * kilograms}


@app.schedule
def payment_window(order: Entity[Order]) -> timedelta:
    return timedelta(days=30 if order.data.get("total", 0) > 100 else 14)
