import pickle
import shutil
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest
from helpers import ROOT, job_shop, solve
from playwright.sync_api import expect, sync_playwright
from test_planners_terms import DATA, SHOP

import csl
from csl.model.diagnostics import Diagnostics
from csl.model.limits import Deadline
from csl.solving.analysis.usage import usage_of
from csl.solving.loading import load_text

EXAMPLES = ROOT / "examples"
HOSTILE = ["</script><script>document.title = 1</script>", "<img src=x onerror=alert(1)>&", "=1+1"]
NAMED = 'set Job\nvar pick: Job\nrequire pick == "=1+1"\nresource saw[Job]\n'
NAMED += "task t[j in Job] { duration 5; uses saw[j] }\nminimize makespan"
PLANT = """resource saw { capacity 0 from 2 to 4; setup(f, g) = 3 }
stock steel { initial 5; level 0..9 }
task a { duration 4; uses saw; family 1; pauses; consumes 2 of steel }
task b { duration 1; uses saw; family 2; produces 6 of steel }
require a before b
minimize makespan
"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a result's page. The page may raise no error and ask for no other file."""
    page, problems = browser.new_page(viewport={"width": 1200, "height": 800}), []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: request.url.endswith("a.html") or problems.append(request))

    def open_page(result):
        result.save(tmp_path / "a.html")
        page.goto((tmp_path / "a.html").as_uri())
        expect(page.locator("#range")).not_to_be_empty(timeout=30_000)
        return page

    yield open_page
    page.close()
    assert problems == []


KILN = """
resource fitter { capacity 0 from 5 to 9 }
resource kiln { capacity 2; batches; initial "cold"; setup(f, g) = 2; setup uses fitter }
task fire[1..2] { duration 3; uses kiln; family "hot" }
minimize sum(overlap(x, [(0, 4, 2.5)]) for x in fire) + makespan
"""


def test_a_workbook_and_a_picture_show_changeovers_batches_and_the_tariff(folder):
    result = solve(KILN)
    result.save(folder() / "kiln.xlsx")
    book = openpyxl.load_workbook("kiln.xlsx")
    assert [list(book[name].values)[1:] for name in ("Changeovers", "Batches", "Tariff")] == [
        [("kiln", "cold", "hot", "fire[1]", 0, 2, 2, None)],
        [("kiln", 4, 7, "hot", 2, "fire[1], fire[2]")],
        [(0, 4, 2.5)],
    ]
    result.save("kiln.svg")
    picture = Path("kiln.svg").read_text()
    assert "fire[1], fire[2]: 4 to 7" in picture
    assert picture.count("changeover for fire[1], cold to hot: 0 to 2") == 2


def tip_at(page, panel, time, y):
    x = page.evaluate("time => margin + (time - shown.from) * gantt.scale", time)
    page.locator(f"#{panel} canvas").hover(position={"x": x, "y": 24 + y})
    return page.locator("#tip").inner_text()


def pixels(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("gantt.canvas.toDataURL()")


def test_usage():
    model = load_text(PLANT).ground([], Diagnostics(), Deadline())
    saw, steel = usage_of(model, solve(PLANT))
    assert saw.level == [(0, 1), (2, 0), (4, 1), (6, 0), (9, 1), (10, 0)]
    assert (saw.breaks(10), saw.setups) == ([(2, 4)], [(6, 9)])
    assert (steel.level, steel.limit) == ([(0, 3), (10, 9)], [(0, 9)])


@pytest.mark.xdist_group("browser")
class TestPage:
    def test_hover_zoom_views_and_dark(self, visit):
        page = visit(solve(PLANT))
        assert tip_at(page, "gantt", 1, 10).startswith("a\n0 to 6 (6)\nin 2 pieces\nuses saw")
        assert tip_at(page, "gantt", 7.5, 10) == "setup on saw\n6 to 9"
        assert tip_at(page, "loads", 5.5, 20) == "steel\nlevel 3 of 9 at 5"
        assert page.locator(".legend").inner_text().split()[-3:] == ["pause", "break", "setup"]
        pictures = [pixels(page)]
        page.click("#in")
        expect(page.locator("#range")).to_have_text("2 to 8")
        pictures.append(pixels(page))
        page.click("#fit")
        assert pixels(page) == pictures[0]
        page.select_option("#view", "task")
        pictures.append(pixels(page))
        page.emulate_media(color_scheme="dark")
        page.wait_for_function("() => colours.paper === '#14181d'")
        assert len({*pictures, pixels(page)}) == 4

    def test_changeovers_batches_and_the_tariff(self, visit):
        page = visit(solve(KILN))
        assert tip_at(page, "gantt", 1, 10).startswith(
            "changeover for fire[1]\n0 to 2 (2)\ncold to hot"
        )
        assert "\nof fire[1], fire[2]\n" in tip_at(page, "gantt", 5.5, 34)
        assert tip_at(page, "gantt", 3, 10) == "fitter\nrate 2.5 from 0 to 4"
        assert page.locator(".legend").inner_text().split()[-4:] == [
            "changeover",
            "batch",
            "higher",
            "rate",
        ]

    def test_names_stay_text(self, visit):
        page = visit(solve(NAMED, {"Job": HOSTILE}))
        assert (page.title(), page.locator("img").count()) == ("Result", 0)
        assert HOSTILE[1] in tip_at(page, "gantt", 2, 34)
        assert HOSTILE[0] in page.locator("body").inner_text()

    def test_dates_and_the_old_schedule(self, visit):
        model, data = csl.load(EXAMPLES / "print_shop/print_shop.csl"), EXAMPLES / "print_shop"
        page = visit(model.reschedule(model.solve(data, workers=1), data, {"binders": 2}))
        assert page.locator("#range").inner_text().startswith("2026-03-30 06:00 to 2026-04-0")
        assert "as it was" in page.locator(".legend").inner_text()

    def test_due_dates_links_closed_hours_and_now(self, visit):
        model = csl.parse(SHOP)
        late = DATA | {"Step": [*DATA["Step"][:3], ["B", 2, "lathe", "9 h"]]}
        page = visit(model.reschedule(model.solve(late), late, now=1))
        tip = tip_at(page, "gantt", 4, 34)
        assert "due 2026-03-02 12:00, late by 2 h" in tip
        assert "Customer: Garden centre" in tip
        assert page.locator(".legend").inner_text().split()[-3:] == ["due", "late", "now"]
        assert page.evaluate("gantt.rows.map(row => row.share)") == ["33%", "80%"]
        before = pixels(page)
        page.mouse.down()
        page.mouse.up()
        expect(page.locator("#found")).to_contain_text("follows op[A,1]")
        assert pixels(page) != before
        page.check("#closed")
        assert page.evaluate("[shown.to, positionOf(25), timeOf(9)]") == [15, 9, 25]
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        page.emulate_media(media="print")
        expect(page.locator(".printed canvas").first).to_be_visible()
        expect(page.locator("#gantt")).to_be_hidden()

    def test_dates_follow_the_clocks(self, visit):
        text = (
            'clock 1 hour from "2026-03-29" zone "Europe/Berlin"\ntask a { duration 4; deadline 4 }'
        )
        assert "00:00 to 2026-03-29 05:00 (4 h)" in tip_at(visit(solve(text)), "gantt", 1, 10)

    def test_ten_thousand_tasks(self, visit, folder):
        folder(a_jss=job_shop(500, 20))
        result = csl.load("a.jss").solve(backend="native", workers=1)
        page, task = visit(result), result.tasks["op[499,7]"]
        page.select_option("#view", "job")
        page.fill("#find", "op[499,7]")
        page.press("#find", "Enter")
        expect(page.locator("#found")).to_contain_text(f"op[499,7]; {task.start} to {task.end}")
        assert page.evaluate("gantt.frame.scrollTop") > 10_000


def test_names_stay_text_in_pictures_and_workbooks(tmp_path):
    result = solve(NAMED, {"Job": HOSTILE})
    result.save(tmp_path / "a.svg")
    picture = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert HOSTILE[0] in "".join(picture.itertext())
    assert not [part for part in picture.iter() if part.tag.endswith(("script", "img"))]
    assert "<script" not in result._repr_html_()
    result.save(tmp_path / "a.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["Values"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_a_workbook_keeps_types_and_digits(tmp_path):
    text = f'clock 1 hour from "2026-03-02"\ntask a {{ duration 5 }}\ncost big = {10**17 + 1}'
    solve(f"{text}\ncost small = 0.5\nminimize makespan").save(tmp_path / "a.xlsx")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    assert list(book["Tasks"].values)[1][:5] == (
        "a",
        True,
        datetime(2026, 3, 2),
        datetime(2026, 3, 2, 5),
        5,
    )
    assert list(book["Costs"].values)[1:] == [("big", str(10**17 + 1)), ("small", 0.5)]


def test_frames_notebooks_and_pickles():
    result = solve(PLANT)
    assert result.to_frame()[["task", "start", "end"]].values.tolist() == [
        ["a", 0, 6],
        ["b", 9, 10],
    ]
    assert solve("var x: 3..3").to_frame().values.tolist() == [["x", 3]]
    assert "<svg" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)) == result


def test_what_cannot_be_drawn_is_refused_before_solving(folder, command):
    folder(a_csl="var x: 0..1")
    done = command("solve", "a.csl", "-o", "a.svg")
    assert (done.returncode, done.stdout, "no tasks to draw" in done.stderr) == (2, "", True)


def test_a_comparison_plots_each_backend(folder, command):
    folder(a_jss=job_shop(3, 3))
    assert command("compare", "a.jss", "--backends", "native,sat", "-o", "a.svg").returncode == 0
    lines = ElementTree.parse("a.svg").findall("{*}g/{*}title")
    names = [f"{backend}: {part}" for backend in ("native", "sat") for part in ("best", "bound")]
    assert [line.text for line in lines] == [name for name in names for _ in ("line", "key")]
