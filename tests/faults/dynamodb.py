"""What the driver speaks of DynamoDB's protocol, with the liberties that DynamoDB takes and emulators do not."""

import math

TOKEN_SECONDS = 600


class Refused(Exception):
    def __init__(self, code, status=400, **fields):
        self.status, self.body = status, {"__type": f"com.amazonaws#{code}", "message": code, **fields}


def cancelled(codes):
    return Refused("TransactionCanceledException", CancellationReasons=[{"Code": code} for code in codes])


class DynamoDB:
    """`chance(name)` says whether a fault strikes now. Reads of several items are no snapshot."""

    def __init__(self, simulator, random, chance):
        self.items = {}
        self.stream = []
        self._simulator, self._random, self._chance = simulator, random, chance
        self._index = {}  # key -> [(visible from, group)]
        self._locked = set()
        self._tokens = {}  # token -> when it was applied, or None while it is in progress

    def answer(self, operation, request):
        handlers = {
            "GetItem": self._get,
            "BatchGetItem": self._get_batch,
            "Query": self._query,
            "Scan": self._scan,
            "DeleteItem": self._delete,
            "TransactWriteItems": self._transact,
        }
        return handlers[operation](request)

    def _get(self, request):
        assert request["ConsistentRead"]
        item = self.items.get(_key(request["Key"]))
        return {"Item": item} if item else {}

    def _delete(self, request):
        if (key := _key(request["Key"])) in self._locked:
            raise Refused("TransactionConflictException")
        self._apply(key, "Delete", request)
        return {}

    def _get_batch(self, request):
        ((table, wanted),) = request["RequestItems"].items()
        keys = self._random.sample(wanted["Keys"], len(wanted["Keys"]))
        assert wanted["ConsistentRead"] and len(set(map(_key, keys))) == len(keys) <= 100
        served = self._random.randrange(len(keys)) if self._chance("unprocessed keys") else len(keys)
        pause = self._pause_at(served)
        found = []
        for place, key in enumerate(keys[:served]):
            if place == pause:
                self._simulator.sleep(self._random.uniform(0, 0.1))
            found.append(self.items.get(_key(key)))
        left = {table: {"Keys": keys[served:]}} if keys[served:] else {}
        return {"Responses": {table: list(filter(None, found))}, "UnprocessedKeys": left}

    def _query(self, request):
        values = {name: value["S"] for name, value in request["ExpressionAttributeValues"].items()}
        partition, low, high = values[":partition"], values.get(":low", ""), values.get(":high")
        on_index = "IndexName" in request
        assert request.get("ConsistentRead", False) != on_index and all(values.values())

        def matching():
            if on_index:
                keys = [key for key in self._index if self._indexed_under(key) == partition]
            else:
                keys = [key for key in self.items if key[0] == partition]
            return [key for key in keys if low <= key[1] and (high is None or key[1] <= high)]

        show = _attributes if on_index else self.items.get
        return self._page(request, matching, show, lambda key: key[1], not request["ScanIndexForward"])

    def _scan(self, request):
        return self._page(request, self.items.keys, self.items.get, lambda key: (key[0][::-1], key[1]), False)

    def _page(self, request, matching, show, rank, descending):
        last = _key(request["ExclusiveStartKey"]) if "ExclusiveStartKey" in request else None

        def ahead():
            keys = [k for k in matching() if not last or (rank(k) < rank(last) if descending else rank(k) > rank(last))]
            return sorted(keys, key=rank, reverse=descending)

        if last and self._chance("empty page"):
            return {"Items": [], "LastEvaluatedKey": _attributes(last)}
        keys, items, limit = ahead(), [], request.get("Limit", math.inf)
        if keys and self._chance("short page"):
            limit = min(limit, self._random.randint(1, len(keys)))
        pause = self._pause_at(len(keys))
        while keys and len(items) < limit:
            items.append(show(last := keys.pop(0)))
            if len(items) == pause:
                self._simulator.sleep(self._random.uniform(0, 0.1))
                keys = ahead()
        return {"Items": items} | ({"LastEvaluatedKey": _attributes(last)} if len(items) == limit else {})

    def _pause_at(self, count):
        return self._random.randrange(1, count) if count > 1 and self._chance("torn read") else None

    def _indexed_under(self, key):
        return next((group for since, group in reversed(self._index[key]) if since <= self._simulator.now), None)

    def _transact(self, request):
        token = request["ClientRequestToken"]
        if token in self._tokens and self._tokens[token] is None:
            raise Refused("TransactionInProgressException")
        if self._simulator.now < self._tokens.get(token, -math.inf) + TOKEN_SECONDS:
            return {}
        actions = [next(iter(item.items())) for item in request["TransactItems"]]
        keys = [_key(action.get("Item") or action["Key"]) for _, action in actions]
        assert len(set(keys)) == len(keys) <= 100
        self._prepare(actions, keys)
        self._tokens[token] = None
        self._locked.update(keys)
        self._simulator.sleep(self._random.uniform(0.002, 0.02))
        for key, (verb, action) in zip(keys, actions, strict=True):
            self._apply(key, verb, action)
        self._locked.difference_update(keys)
        self._tokens[token] = self._simulator.now
        return {}

    def _prepare(self, actions, keys):
        codes = [
            "TransactionConflict"
            if key in self._locked
            else ("None" if _holds(action, self.items.get(key)) else "ConditionalCheckFailed")
            for key, (_, action) in zip(keys, actions, strict=True)
        ]
        for fault, code in (("conflict", "TransactionConflict"), ("throttled item", "ThrottlingError")):
            if self._chance(fault):
                codes[self._random.randrange(len(codes))] = code
        if set(codes) != {"None"}:
            raise cancelled(codes)

    def _apply(self, key, verb, action):
        before = self.items.get(key, {})
        if verb == "Put":
            self.items[key] = action["Item"]
            if "feed" in action["Item"] and action["Item"] != before:
                self.stream.append(action["Item"])
        elif verb == "Delete":
            self.items.pop(key, None)
        elif verb == "Update":
            values = action["ExpressionAttributeValues"]
            assert action["UpdateExpression"] == (
                "ADD #total :amount"
                + ", #expires :later" * (":later" in values)
                + " SET #tag = :new" * (":new" in values)
            )
            total = int(before.get("total", {"N": 0})["N"]) + int(values[":amount"]["N"])
            tag = {"tag": values[":new"]} if ":new" in values else {}
            self.items[key] = before | action["Key"] | {"total": {"N": str(total)}} | tag
            if ":later" in values:
                expires = int(before.get("expires", {"N": 0})["N"]) + int(values[":later"]["N"])
                self.items[key]["expires"] = {"N": str(expires)}
        group = self.items.get(key, {}).get("group")
        if group != before.get("group"):
            lag = self._random.uniform(0, 5) if self._chance("trailing index") else 0
            self._index.setdefault(key, []).append((self._simulator.now + lag, group and group["S"]))


def _holds(action, item):
    values, attributes = action.get("ExpressionAttributeValues", {}), item or {}
    clauses = {
        "": True,
        "attribute_not_exists(pk)": item is None,
        "attribute_not_exists(#total)": "total" not in attributes,
        "#tag = :tag": attributes.get("tag", False) == values.get(":tag"),
        "#total = :total": attributes.get("total", False) == values.get(":total"),
        "attribute_not_exists(#expires)": "expires" not in attributes,
        "#expires = :expires": attributes.get("expires", False) == values.get(":expires"),
    }
    choices = action.get("ConditionExpression", "").split(" OR ")
    return any(all(clauses[clause] for clause in choice.split(" AND ")) for choice in choices)


def _key(attributes):
    return attributes["pk"]["S"], attributes["sk"]["S"]


def _attributes(key):
    return {"pk": {"S": key[0]}, "sk": {"S": key[1]}}
