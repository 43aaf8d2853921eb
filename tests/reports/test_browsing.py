"""Finding one's way around the page: its links, its contents, and what shows on hover."""

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from selenium.webdriver.support.wait import WebDriverWait

from browsing import HEIGHT, open_page, start_chromium
from fabricated import race, save, series
from support import EMPTY_IMAGES, cli

ALL = "[...document.querySelectorAll(arguments[0])]"
BOX = "document.querySelector(arguments[0]).getBoundingClientRect()"
TIP = "document.getElementById('tip').innerText"
BUSY_SIGN = "#table1 td a[href^='#note-']"


def page_of(folder, *all_records, patches=EMPTY_IMAGES):
    sources = [save(records, folder / str(index)) for index, records in enumerate(all_records)]
    done = cli("report", *sources, "--out", folder / "report", patches=patches)
    assert done.returncode == 0, done.stderr
    return folder / "report" / "index.html"


def disturbed(name="a"):
    """Return a study of speed in which the host was busy, and the baseline saved no tours."""
    records = series(name, seconds={"acotsp": 0.03, "vroulette1": 0.002, "candidates": 0.02})
    for record in records:
        if record["role"] == "baseline":
            record["measurements"]["is_scored"] = False
        elif record["instance"]["name"] == "second":
            record["measurements"]["queued_seconds"] = record["measurements"]["wall_seconds"] / 2
    return records


def timed_race():
    return race({"a": lambda i, n: 0.01 + n / 1e3, "b": lambda i, n: 0.2 if i or n else None})


@pytest.fixture(scope="module")
def browser():
    with start_chromium() as chromium:
        yield chromium


@pytest.fixture(scope="module")
def speed(tmp_path_factory):
    return page_of(tmp_path_factory.mktemp("speed"), disturbed(), patches=None)


@pytest.fixture(scope="module")
def ranking(tmp_path_factory):
    return page_of(tmp_path_factory.mktemp("ranking"), timed_race())


@pytest.fixture(scope="module")
def hosts(tmp_path_factory):
    return page_of(tmp_path_factory.mktemp("hosts"), series("a"), disturbed("b"))


def is_in_view(ask, selector):
    box = ask(BOX, selector)
    return box["height"] > 0 and -1 <= box["top"] < HEIGHT


def point_at(browser, element):
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
    ActionChains(browser, duration=0).move_to_element(element).perform()


def press(browser, key):
    ActionChains(browser).send_keys(key).perform()


@pytest.mark.parametrize("which", ["speed", "ranking", "hosts"])
def test_every_file_has_a_link_and_every_link_leads_somewhere(which, request, browser):
    page = request.getfixturevalue(which)
    ask = open_page(browser, page)
    links = set(ask(f"{ALL}.map(link => link.getAttribute('href'))", "a"))
    ids = ask(f"{ALL}.map(element => element.id)", "[id]")
    anchors = {link for link in links if link.startswith("#")}
    assert len(ids) == len(set(ids))
    assert anchors <= {f"#{name}" for name in ids}
    assert links - anchors == {path.name for path in page.parent.glob("[!.]*")} - {"index.html"}


def test_a_latex_file_is_linked_beneath_the_table_or_figure_that_it_holds(speed, browser):
    ask = open_page(browser, speed)
    above = "link.parentElement.previousElementSibling"
    pairs = ask(f"{ALL}.map(link => [link.textContent, {above}.tagName])", "a[href$='.tex']")
    assert ["table1.tex", "DIV"] in pairs
    for name, tag in pairs:
        assert (r"\includegraphics" in (speed.parent / name).read_text()) == (tag == "FIGURE")


@pytest.mark.parametrize("width", [360, 1400])
def test_the_first_screen_names_the_study_and_gives_the_result(speed, browser, width):
    ask = open_page(browser, speed, width)
    assert "“test”" in browser.title
    assert "“test”" in browser.find_element(By.TAG_NAME, "h1").text
    assert ask(BOX, ".answer")["bottom"] < HEIGHT
    if width > 1000:
        assert all(is_in_view(ask, part) for part in (".chart img", ".trust", ".contenders"))


@pytest.mark.parametrize("width", [360, 1400])
def test_the_contents_list_every_section_and_stay_in_view(speed, browser, width):
    ask = open_page(browser, speed, width)
    sections = ask(f"{ALL}.map(section => '#' + section.id)", "section")
    assert ask(f"{ALL}.map(link => link.hash)", "nav a") == sections
    browser.find_element(By.CSS_SELECTOR, "nav a[href='#quality']").click()
    assert is_in_view(ask, "nav")
    assert is_in_view(ask, "#quality h2")
    assert not is_in_view(ask, "h1")
    current = "document.querySelector('nav [aria-current]').hash"
    WebDriverWait(browser, 10).until(lambda _: ask(current) == "#quality")


def test_a_sign_leads_to_its_warning_or_else_to_a_caption(speed, browser):
    ask = open_page(browser, speed)
    browser.find_element(By.CSS_SELECTOR, BUSY_SIGN).click()
    assert is_in_view(ask, ".warnings :target")
    assert "busy" in ask("document.querySelector(':target').innerText").lower()
    browser.find_element(By.LINK_TEXT, "†").click()
    assert "not verified" in ask("document.querySelector('.notes :target').innerText")


def test_a_sign_leads_to_the_warning_of_its_own_series(hosts, browser):
    ask = open_page(browser, hosts)
    (anchor,) = set(ask(f"{ALL}.map(link => link.hash)", BUSY_SIGN))
    assert anchor.endswith("-2")


def test_a_figure_shows_its_values_on_hover_and_by_keyboard(speed, browser):
    ask = open_page(browser, speed)
    points = browser.find_elements(By.CSS_SELECTOR, ".chart .plot i")
    texts = [point.get_attribute("data-tip") for point in points]
    point_at(browser, points[1])
    assert ask(TIP) == texts[1]
    point_at(browser, browser.find_element(By.TAG_NAME, "h1"))
    assert ask(TIP) == ""

    ask(f"{ALL}[0].focus()", ".trust a")  # the tab stop before the chart
    press(browser, Keys.TAB)
    assert ask(TIP) == texts[0]
    press(browser, Keys.ARROW_RIGHT)
    assert ask(TIP) == texts[1]
    press(browser, Keys.ESCAPE)
    assert ask(TIP) == ""


def test_a_cell_shows_its_detail_on_hover_and_by_keyboard(speed, browser):
    ask = open_page(browser, speed)
    point_at(browser, browser.find_element(By.CSS_SELECTOR, BUSY_SIGN))
    assert "busy host" in ask(TIP)
    press(browser, Keys.ESCAPE)
    ask(f"{ALL}[0].focus()", "#table1 h2 a")
    press(browser, Keys.TAB)
    assert ask(TIP) == ask(f"{ALL}[0].dataset.tip", "#table1 td[data-tip]")


def test_tab_stops_do_not_grow_with_the_cells_or_the_points(speed, browser):
    ask = open_page(browser, speed)
    count = "[...table.querySelectorAll('*')].filter(part => part.tabIndex >= 0).length"
    assert max(ask(f"{ALL}.map(table => {count})", ".table, figure")) <= 3


def test_the_page_is_complete_without_scripts(speed, browser):
    text = "document.querySelector('main').innerText"
    with_scripts = open_page(browser, speed)(text)
    ask = open_page(browser, speed, has_scripts=False)
    assert ask(text) == with_scripts
    assert ask(f"{ALL}.length", "[data-tip]") == 0
    assert ask(f"{ALL}.length", ".plot i[title]") > 0
    assert ask(f"{ALL}.length", "td[title]") > 0


def test_the_units_digits_of_a_column_are_aligned(speed, browser):
    ask = open_page(browser, speed)
    columns = ask("""[...document.querySelectorAll('#table1 table')].flatMap(table =>
        [...table.rows[0].cells].map((_, column) =>
            [...table.querySelectorAll(`td.number:nth-child(${column + 1}) > span`)]
            .filter(value => /^[0-9.]+$/.test(value.textContent))
            .map(value => {
                const digits = new Range();
                digits.setStart(value.firstChild, 0);
                digits.setEnd(value.firstChild, value.textContent.split('.')[0].length);
                return digits.getBoundingClientRect().right;
            })))""")
    spreads = [max(ends) - min(ends) for ends in columns if ends]
    assert max(spreads) < 1


@pytest.mark.parametrize("which", ["speed", "ranking", "hosts"])
def test_a_phone_cuts_no_number(which, request, browser):
    ask = open_page(browser, request.getfixturevalue(which), 360)
    ask(f"{ALL}.forEach(details => details.open = true)", "details")
    is_cut = "part.getClientRects().length > 1 || part.getBoundingClientRect().right > 360"
    assert ask(f"{ALL}.filter(part => {is_cut}).map(part => part.outerHTML)", "td.number > *") == []
    assert ask("document.documentElement.scrollWidth") <= 360


def test_dark_mode_darkens_the_page_and_its_figures_but_not_the_print(speed, browser):
    colours = "[getComputedStyle(document.body).backgroundColor, "
    colours += "getComputedStyle(document.images[0]).filter]"
    background, image_filter = open_page(browser, speed, scheme="dark")(colours)
    assert background == "rgb(26, 26, 26)"
    assert "invert" in image_filter
    printed = open_page(browser, speed, scheme="dark", media="print")(colours)
    assert printed == ["rgb(255, 255, 255)", "none"]


def test_folded_tables_are_printed(speed, browser):
    shown = f"{ALL}.map(table => table.checkVisibility())"
    assert set(open_page(browser, speed)(shown, "details table")) == {False}
    ask = open_page(browser, speed, media="print")
    ask("dispatchEvent(new Event('beforeprint'))")
    assert set(ask(shown, "details table")) == {True}


def test_a_study_without_speed_ups_opens_with_the_ranking(browser, tmp_path):
    records = [record | {"baseline": "none"} for record in series() if record["role"] != "baseline"]
    ask = open_page(browser, page_of(tmp_path, records))
    assert ask(f"{ALL}.map(section => section.id)", "section")[:2] == ["answer", "ranking"]
    assert ask(f"{ALL}[0].checkVisibility()", "#quality table")
    assert ask(f"{ALL}.length", ".published") == 0
    assert "Table I" not in ask("document.body.innerText")


def test_the_papers_table_stands_only_beside_its_kernels(speed, browser, tmp_path):
    assert open_page(browser, speed)(f"{ALL}.length", ".published") == 1
    others = page_of(tmp_path, series(seconds={"acotsp": 0.03, "candidates": 0.002}))
    assert open_page(browser, others)(f"{ALL}.length", ".published") == 0
