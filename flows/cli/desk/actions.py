"""What the desk's forms do."""

from starlette.responses import RedirectResponse, Response

from yieldtree.flows.cli.desk.pages import Fields, Filter, Place, back, link, page, pick
from yieldtree.flows.cli.desk.state import Desk
from yieldtree.tasks.desk.overrides import add_override, end_override
from yieldtree.tasks.desk.requests import Change, Ending, Group, Instruction, Signed
from yieldtree.tasks.desk.seen import mark_seen
from yieldtree.tasks.domain.errors import InputError

_CAPACITY = "capacity:"  # and the compartment, in a field's name


def seen(desk: Desk, fields: Fields) -> Response:
    place = Place.of(**pick(fields, Place))
    with desk.opened() as warehouse:
        queue = desk.queue(warehouse)
    for entry in queue.entries:
        if (entry.name, entry.date) == (place.leg, place.date):
            mark_seen(desk.folder, entry, queue.reference.today, seen="undo" not in fields)
    return RedirectResponse(link("/", **pick(fields, Filter)), 303)


def override(desk: Desk, fields: Fields) -> Response:
    """Add one, or end the one that the form names."""
    step = fields.get("step", "preview")
    request = Ending.of(**pick(fields, Ending)) if "override_id" in fields else _instruction(fields)
    if step == "preview":
        return _comparison(desk, "preview", request, fields)
    with desk.opened(write=True) as warehouse:
        if isinstance(request, Ending):
            end_override(warehouse, request)
        else:
            add_override(warehouse, request)
        if step == "publish":
            desk.publish(warehouse)
    return _following(fields) if step == "publish" else RedirectResponse(back(fields), 303)


def publish(desk: Desk, fields: Fields) -> Response:
    with desk.opened() as warehouse:
        desk.publish(warehouse)
    return _following(fields)


def whatif(desk: Desk, fields: Fields) -> Response:
    seats = {
        name.removeprefix(_CAPACITY): fields[name] for name in fields if name.startswith(_CAPACITY)
    }
    given = {"legs": [fields.get("leg")], "departure": fields.get("date"), "capacity": seats}
    return _comparison(desk, "whatif", Change.of(**pick(fields, Change) | given), fields)


def quote(desk: Desk, fields: Fields) -> Response:
    date, _, itinerary = fields.get("journey", "").partition(" ")
    given = pick(fields, Group) | {"departure": date, "itinerary": itinerary}
    floor = desk.trial("quote", Group.of(**given))
    return page(desk, "quote", floor.title, quote=floor, back=back(fields))


def _instruction(fields: Fields) -> Instruction:
    """The form has one `value`, whose meaning is its `action`."""
    action, value = fields.get("action", ""), fields.get("value")
    given = pick(fields, Signed) | {"departure": fields.get("date"), "leg": fields.get("leg")}
    given |= {"until": fields.get("until"), "fare_class": fields.get("fare_class")}
    if action == "capacity":
        given |= {"fare_class": None, "compartment": fields.get("compartment"), "authorized": value}
    elif action in ("close", "authorized") and given["fare_class"]:
        given["authorized"] = "0" if action == "close" else value
    elif action in ("demand_factor", "min_level", "max_level"):
        given[action] = value
        if "journey" in fields:
            date, _, itinerary = fields["journey"].partition(" ")
            given |= {"leg": None, "departure": date, "itinerary": itinerary}
    else:
        raise InputError("Choose what to do, and for which class.")
    return Instruction.of(**given)


def _comparison(
    desk: Desk, name: str, request: Change | Instruction | Ending, fields: Fields
) -> Response:
    result = desk.trial(name, request)
    form = {key: fields[key] for key in fields if key != "step"} if name == "preview" else None
    return page(desk, "comparison", result.title, comparison=result, fields=form, back=back(fields))


def _following(fields: Fields) -> Response:
    return RedirectResponse(link("/run", **pick(fields, Place)), 303)
