"""Awkward values, and conditions and orders over them, from a seed."""

from everstate.jsontext import Number
from tests.models.client import group, lifecycle, simple

NUMERALS = ["0", "-0.0", "1", "1.0", "10e-1", "-1", "-0.5", "-0.51", "0.1", "2", "10", "9007199254740993", "1e41"]
NUMERALS += ["9007199254740992", "1e400", "-1e400", "1e-400", "0.1000000000000000000001", "123456789012.5", "2026"]
TIMES = ["2026-03-04", "2026-03-04T00:00:00Z", "2026-03-04T01:00+01:00", "2026-03-04T00:00:00.0000001Z", "0001-01-01"]
TIMES += ["9999-12-31T23:59:59-01:00", "2026-02-30", "2026-03-04 05:06:07"]
WORDS = [
    "",
    " ",
    "a",
    "A",
    "ab",
    "a b",
    "ß",
    "SS",
    "İ",
    "ǆ",
    "café",
    "cafe\u0301",
    "दिन",
    "दान",
    "\uffff",
    "😀",
    "a\0b",
]
WORDS += [
    "it's",
    "%",
    "_",
    "\\",
    "a\nb",
    "true",
    "null",
    " 1 ",
    "+1",
    "01",
    "'); DROP TABLE versions; --",
    "$1",
    "x" * 70,
]
TEXTS = NUMERALS + TIMES + WORDS
PROPERTIES = ["a", "b", "c", "d", "e"]
PATTERNS = ["a.*", "(?i)A", ".", "..", r"\d+", r"\pL+", "", "[^a]*", "a|ab", "😀|ß", r"a\x00b", "(?s).*b"]
LIKES = ["a%", "%", "_", "__", r"\%", "%b", "2026%", "caf_", "%\\"]
OPERATORS = ["EQUALS", "NOT_EQUAL", "GREATER_THAN", "GREATER_OR_EQUAL", "LESS_THAN", "LESS_OR_EQUAL", "IEQUALS"]
OPERATORS += ["INOT_EQUAL", "CONTAINS", "INOT_CONTAINS", "NOT_STARTS_WITH", "ISTARTS_WITH", "ENDS_WITH"]
SCALAR_PATHS = ["$.a", "$.b", "$.o.p", "$.c", "$['q\"; --']"]
PATHS = [*SCALAR_PATHS, "$.l[*]", "$.l[0]", "$.l[1]", "$.r[*].x", "$.r[1].x", "$.r[*].l[*]"]


class Generator:
    def __init__(self, random):
        self.random = random
        self.pick = random.choice

    def some(self, make, most, least=0):
        return [make() for _ in range(self.random.randint(least, most))]

    def scalar(self):
        return self.pick([self.pick(TEXTS), self.pick(TEXTS), Number(self.pick(NUMERALS)), self.pick([True, False])])

    def value(self):
        return None if self.random.random() < 0.15 else self.scalar()

    def payload(self):
        def row():
            return self._sparse({"x": self.value(), "l": self.some(self.value, 2)})

        whole = {name: self.value() for name in ("a", "b", 'q"; --')} | {"o": self._sparse({"p": self.value()})}
        whole |= {"c": self.pick([self.value(), {}, []]), "l": self.some(self.value, 3), "r": self.some(row, 2)}
        return self._sparse(whole)

    def entity(self):
        return {"label": f"w {self.pick(TEXTS)}", "data": self._sparse({name: self.pick(TEXTS) for name in PROPERTIES})}

    def condition(self, moments, ids, depth=0):
        chance = self.random.random()
        if chance < 0.3 and depth < 2:
            return group(self.pick(["AND", "OR"]), *self.some(lambda: self.condition(moments, ids, depth + 1), 3))
        if chance < 0.35:
            return {"type": "array", "jsonPath": "$.l", "values": self.some(self.value, 2)}
        if chance < 0.45:
            field, values = self.pick(
                [("creationDate", moments), ("lastUpdateTime", moments), ("id", ids), ("state", ["CREATED", "created"])]
            )
            return lifecycle(field, *self._test(lambda: self.pick(values)))
        return simple(self.pick(PATHS), *self._test(self.scalar))

    def sort(self):
        keys = [*SCALAR_PATHS, "@creationDate", "@lastUpdateTime", "@id", "@state", "@transactionId", "$.l[0]"]
        return self.some(lambda: f"{self.pick(keys)}:{self.pick(['asc', 'desc'])}", 2)

    def filter(self, fields, moments, depth=0):
        def inner():
            return self.filter(fields, moments, depth + 1)

        field, comparator, chance = (
            self.pick(fields),
            self.pick(["eq", "ne", "lt", "le", "gt", "ge"]),
            self.random.random(),
        )
        text = "'{}'".format(self.pick(TEXTS).replace("'", "''"))
        if chance < 0.3 and depth < 3:
            return self.pick([f"not ({inner()})", f"({inner()}) {self.pick(['and', 'or', comparator])} ({inner()})"])
        if chance < 0.4:
            whole = self.pick([field, f"casefold({field})"])
            return (
                f"{self.pick(['contains', 'startswith', 'endswith'])}({whole},{self.pick([text, self.pick(fields)])})"
            )
        if chance < 0.5:
            part = self.pick(["year", "month", "day", "hour", "minute", "second"])
            return f"{part}({field}) {comparator} {self.pick(['0', '3', '4', '2026', '3.5', '10', self.pick(fields)])}"
        other = [text, text, self.pick(NUMERALS), self.pick(TIMES[:4] + moments), self.pick(fields), "null", "true"]
        return " ".join([field, comparator, self.pick(other)][:: self.pick([1, 1, -1])])

    def order(self, fields):
        def key():
            return f"{self.pick(['{}', '{}', 'number({})']).format(self.pick(fields))} {self.pick(['asc', 'desc'])}"

        return ",".join(self.some(key, 2))

    def search(self):
        return " ".join(self.some(lambda: self.pick(["", "", "-", "or "]) + self.pick([*TEXTS, '"a b"', "caf*"]), 2, 1))

    def _test(self, operand):
        return self.pick(
            [
                *[(self.pick(OPERATORS), operand())] * 4,
                (self.pick(["IS_NULL", "NOT_NULL"]), None),
                (self.pick(["BETWEEN", "BETWEEN_INCLUSIVE"]), [operand(), operand()]),
                (self.pick(["IN", "NOT_IN"]), self.some(operand, 4)),
                self.pick([("LIKE", self.pick(LIKES)), ("MATCHES_PATTERN", self.pick(PATTERNS))]),
            ]
        )

    def _sparse(self, fields):
        return {name: value for name, value in fields.items() if self.random.random() < 0.8}
