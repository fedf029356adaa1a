import datetime as dt
import html

from markdown_it import MarkdownIt

from yieldtree.tasks.domain.alerts import Alert
from yieldtree.tasks.domain.runs import LevelChange, RunSummary
from yieldtree.tasks.reporting.summary import markdown
from yieldtree.tasks.scheduling.nightly import closed_day
from yieldtree.tasks.settings.operations import ScheduleSettings

DATE = dt.date(2027, 3, 2)


def test_users_text_stays_text_in_the_artifact():
    code = "<b>a|b</b> [c](d) ![e](f) *g* `h` &amp; \\"
    alert = Alert(severity="warning", kind="kind", message=f"{code}\n\n# more", network=code)
    changes = [LevelChange(DATE, code, 1, 2)]
    summary = RunSummary(
        1, "optimize", DATE, "completed", 1, 0, 0, 0, {}, {}, {DATE: -5.0}, changes, [alert], 1
    )
    page = MarkdownIt("commonmark").enable("table").render(markdown(summary))
    assert page.count(html.escape(code)) == 3
    assert page.count("<img") == 1


def test_the_nightly_run_closes_a_day_of_its_own_time_zone():
    now = dt.datetime(2027, 3, 2, 17, tzinfo=dt.UTC)  # 02:00 on 3 March in Tokyo
    assert closed_day(ScheduleSettings(timezone="Asia/Tokyo"), now) == DATE
    assert closed_day(ScheduleSettings(as_of="today"), now) == DATE
    assert closed_day(ScheduleSettings(), now) == dt.date(2027, 3, 1)
