"""What the desk's forms do."""

from starlette.responses import RedirectResponse, Response

from yieldtree.flows.cli.desk import forms
from yieldtree.flows.cli.desk.forms import Fields, Form, back, link, pick, place
from yieldtree.flows.cli.desk.pages import Filter, page, with_form
from yieldtree.flows.cli.desk.state import Desk
from yieldtree.tasks.desk.overrides import add_override, end_override, require_reason
from yieldtree.tasks.desk.requests import Ending, Instruction, Request, Rule, Standing
from yieldtree.tasks.desk.seen import mark_seen, row_name
from yieldtree.tasks.desk.slips import likely_slips


def seen(desk: Desk, fields: Fields) -> Response:
    """Mark the row of the queue that the form names, as far as its filter shows it."""
    asked = Filter.of(**pick(fields, Filter))
    with desk.opened() as warehouse:
        queue = desk.queue(warehouse)
    for row in queue.among(asked.route, asked)[0]:
        if fields.get("row", "") in map(row_name, row.entries):
            mark_seen(desk.folder, row.entries, queue.reference.today, seen="undo" not in fields)
    return RedirectResponse(link("/", **pick(fields, Filter)), 303)


def override(desk: Desk, fields: Fields) -> Response:
    """Add one, or end the override or rule that the form names."""
    if "override_id" in fields:
        return _take_step(desk, "/override", Ending.of(**pick(fields, Ending)), fields)
    return _take_step(desk, "/override", forms.instruction(fields), fields)


def rule(desk: Desk, fields: Fields) -> Response:
    return _take_step(desk, "/rule", forms.rule(fields), fields)


def edit(desk: Desk, fields: Fields) -> Response:
    """Back to the form, from its preview or answer."""
    return with_form(desk, fields, Form(fields.get("form", ""), fields))


def cost(desk: Desk, fields: Fields) -> Response:
    """What a rule that stands does to the revenue."""
    return _comparison(desk, "preview", Standing.of(**pick(fields, Standing)), fields)


def publish(desk: Desk, fields: Fields) -> Response:
    with desk.opened() as warehouse:
        desk.publish(warehouse)
    return _following(fields)


def whatif(desk: Desk, fields: Fields) -> Response:
    return _comparison(desk, "whatif", forms.change(fields), fields)


def quote(desk: Desk, fields: Fields) -> Response:
    floor = desk.trial("quote", forms.group(fields))
    return page(desk, "quote", floor.title, quote=floor, fields=fields, back=back(fields))


def _take_step(
    desk: Desk, path: str, request: Instruction | Rule | Ending, fields: Fields
) -> Response:
    """Preview, save, or save and publish. A likely slip is saved only once it is confirmed."""
    step = fields.get("step", "preview")
    if step == "preview":
        return _comparison(desk, "preview", request, fields, save_at=path)
    if not isinstance(request, Ending) and "confirmed" not in fields:
        require_reason(request)
        with desk.opened() as warehouse:
            slips = likely_slips(warehouse, request)
        if slips:
            content = {"slips": slips, "fields": fields, "save_at": path, "back": back(fields)}
            return page(desk, "confirm", "Is this what you mean?", **content)
    with desk.opened(write=True) as warehouse:
        if isinstance(request, Ending):
            end_override(warehouse, request)
        else:
            add_override(warehouse, request)
        if step == "publish":
            desk.publish(warehouse)
    return _following(fields) if step == "publish" else RedirectResponse(back(fields), 303)


def _comparison(
    desk: Desk, trial: str, request: Request, fields: Fields, save_at: str = ""
) -> Response:
    result = desk.trial(trial, request)
    form = {name: value for name, value in fields.items() if name != "step"}
    content = {"comparison": result, "fields": form, "save_at": save_at, "back": back(fields)}
    return page(desk, "comparison", result.title, **content)


def _following(fields: Fields) -> Response:
    return RedirectResponse(link("/run", **place(fields) | {"from": fields.get("from")}), 303)
