"""The processors that `bench.flows` has the server run."""

import time
from typing import Any

from everstate.processors import Entity, Processors

SLOW_SECONDS = 0.020

app = Processors(tags=["python"])


@app.processor
def trivial(entity: Entity[dict[str, Any]]) -> dict[str, Any]:
    return entity.data | {"processed": True}


@app.processor
def slow(entity: Entity[dict[str, Any]]) -> dict[str, Any]:
    time.sleep(SLOW_SECONDS)
    return trivial(entity)
