"""docs/alerts.md lists every kind of alert, and no other."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = [path.read_text(encoding="utf-8") for path in (ROOT / "tasks").rglob("*.py")]
SQL = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "sql").rglob("*.sql"))
NODES = [
    node
    for text in PYTHON
    if re.search("Alert|warn|notes", text)
    for node in ast.walk(ast.parse(text))
]
KEEPS_KINDS = r"\bkind\b|FAILURES|NO_BOOKINGS"
NO_KINDS = {"built_itineraries", "departure_date"}  # what only looks like one


def listed():
    page = (ROOT / "docs" / "alerts.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1:-1] for line in page.splitlines() if line.startswith("| `")]
    assert all(len(row) == 3 and row[2].strip() for row in rows), "each says what to do"
    return [kind for row in rows for kind in re.findall(r"`(\w+)`", row[0])]


def raised():
    """Every code that the source passes as a `kind: str`, or pairs with a sentence."""
    places = {"Alert": 0}
    for node in (each for each in NODES if isinstance(each, ast.FunctionDef)):
        arguments = [ast.unparse(each) for each in node.args.args if each.arg != "self"]
        if "kind: str" in arguments:
            places[node.name] = arguments.index("kind: str")
    values = [
        each for node in NODES for value in kinds_in(node, places) for each in ast.walk(value)
    ]
    codes = {each.value for each in values if isinstance(each, ast.Constant)}
    codes |= {"".join(each) for each in re.findall(r"warning\(\s*'(\w+)'|'(\w+)' as kind", SQL)}
    return {code for code in codes if re.fullmatch(r"[a-z]+(_[a-z]+)+", str(code))} - NO_KINDS


def kinds_in(node, places):
    match node:
        case ast.Call() if (name := ast.unparse(node.func).rpartition(".")[2]) in places:
            return node.args[places[name] :][:1]
        case ast.Assign() if re.search(KEEPS_KINDS, ast.unparse(node.targets[0])):
            return [node.value]
        case ast.Dict():
            return [
                key for key, text in zip(node.keys, node.values, strict=True) if is_sentence(text)
            ]
        case ast.Tuple() if node.elts and is_sentence(node.elts[-1]):
            return [each for each in node.elts[:1] if isinstance(each, ast.Constant)]
    return []


def is_sentence(node):
    is_text = isinstance(node, ast.Constant) and str(node.value).count(" ") > 2
    return is_text or (isinstance(node, ast.Name) and node.id in ("note", "message"))


def test_every_alert_is_listed_once():
    kinds, found = listed(), raised()
    assert len(found) > 80
    assert sorted(found - set(kinds)) == []
    assert len(kinds) == len(set(kinds))


def test_all_that_is_listed_can_be_raised():
    source = "".join(PYTHON) + SQL
    assert [kind for kind in listed() if not re.search(f"[\"']{kind}[\"']", source)] == []
