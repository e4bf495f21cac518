"""What a template means once its parameters have values."""

import yaml

from everstate.local import template

_NOTHING = {"Ref": "AWS::NoValue"}
_LOGIC = {"Fn::And": all, "Fn::Or": any, "Fn::Not": lambda operands: not operands[0]}


def read(path):
    return yaml.load(path.read_text(), template.Loader)


def defaults(document):
    return {name: parameter["Default"] for name, parameter in document["Parameters"].items()}


def resources(document, **given):
    """Those that would be made, with parameters and conditions filled in. References to resources stay as they are."""
    values = defaults(document) | given

    def holds(condition):
        return resolve(document["Conditions"][condition])

    def resolve(node):
        match node:
            case {"Ref": name} if name in values:
                return values[name]
            case {"Condition": str(name)} if len(node) == 1:
                return holds(name)
            case {"Fn::If": [condition, yes, no]}:
                return resolve(yes if holds(condition) else no)
            case {"Fn::Equals": [left, right]}:
                return str(resolve(left)) == str(resolve(right))
            case dict() if node.keys() & _LOGIC:
                ((name, operands),) = node.items()
                return _LOGIC[name](resolve(operands))
            case dict():
                return {key: value for key, each in node.items() if (value := resolve(each)) != _NOTHING}
            case list():
                return [value for each in node if (value := resolve(each)) != _NOTHING]
        return node

    made = document["Resources"].items()
    return {name: resolve(each) for name, each in made if "Condition" not in each or holds(each["Condition"])}
