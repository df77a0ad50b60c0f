"""The report, driven in Chromium as a reviewer would."""

import functools
import os

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import explicit_drmpc as ed
from explicit_drmpc.report import write_report
from explicit_drmpc.simulation import simulate
from lookup import Controller
from tests.simulation.plants import ODD_INPUT, ODD_STATES, cart_law, example_law, oddly_labelled_law, saved, scalar_law
from tests.support import require_program

pytestmark = pytest.mark.slow

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium", "chromium")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS, chromium_sandbox=not is_root)


@pytest.fixture(scope="module")
def report_of(tmp_path_factory):
    @functools.cache
    def written(law):
        write_report(law, path := tmp_path_factory.mktemp("page") / "report.html")
        return path.as_uri()

    return written


@pytest.fixture
def open_report(browser, report_of):
    """Opens a law's report offline. Afterwards the console must be clean, and nothing else may have been fetched."""
    page = browser.new_page(viewport={"width": 1200, "height": 1100}, offline=True)
    complaints, requests, wanted = [], [], []
    page.on("console", lambda message: complaints.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def opened(law):
        wanted.append(report_of(law))
        page.goto(wanted[-1])
        return page

    yield opened
    page.close()
    assert complaints == []
    assert requests == wanted


def values(page, *wanted):
    """For each selector and attribute, the numbers in all elements that match. One call, since each is slow."""
    script = "all => all.map(([where, key]) => [...document.querySelectorAll(where)].map(e => e.getAttribute(key)))"
    return [np.array(found, float) for found in page.evaluate(script, [*map(list, wanted)])]


def scales(page):
    """The straight lines from data to the map's pixels, read off its tick marks."""
    x, across, y, up = values(page, *((f"#frame .{a}-tick", key) for a in "xy" for key in ("data-value", f"{a}1")))
    return np.transpose([np.polyfit(x, across, 1), np.polyfit(y, up, 1)])


def point_at(page, point, action="click"):
    slopes, offsets = scales(page)
    corner = page.eval_on_selector("#map", "map => (map.scrollIntoView(), map.getBoundingClientRect())")
    getattr(page.mouse, action)(*slopes * point + offsets + [corner["x"], corner["y"]])
    theta, u = values(page, ("#details .argument", "data-value"), ("#details .input", "data-value"))
    return theta, u, 1.5 / np.abs(slopes)


def drawn_run(page):
    slopes, offsets = scales(page)
    return (np.column_stack(values(page, ("#runs circle", "cx"), ("#runs circle", "cy"))) - offsets) / slopes


@pytest.mark.long
def test_the_input_at_a_clicked_point_is_lookups(open_report, tmp_path):
    law = example_law("cart")
    page, controller = open_report(law), Controller.load(saved(law, tmp_path))
    regions = set()
    anywhere = np.random.default_rng(0).uniform(law.tree.lower, law.tree.upper, (8, 2))
    for point in [*anywhere, *law.regions.centres[np.argsort(law.regions.radii)[-16:]], law.tree.upper]:
        theta, u, pixel = point_at(page, point)
        assert np.all(np.abs(theta - point) < pixel)
        if controller.evaluate(theta).inside[0]:
            assert u == pytest.approx(controller(theta), abs=1e-9)
        else:
            assert (page.inner_text("#region"), len(u)) == ("Outside the feasible set", 0)
        regions.add(page.inner_text("#region"))
    assert len(regions) > 16
    assert "Outside the feasible set" in regions


def test_hovering_names_the_active_limits_and_the_law(open_report):
    page = open_report(example_law("cart"))
    point_at(page, [0.1, 0.1], "move")
    gain = ed.ImplicitController(example_law("cart").problem).evaluate(np.eye(2) / 10).u[:, 0] * 10
    assert page.inner_text(".law") == f"force = −{-gain[0]:.4g} position − {-gain[1]:.4g} speed"
    assert page.locator("#active li").count() == 0
    point_at(page, [-6, -4], "move")
    assert page.inner_text(".law") == "force = 20"
    assert "force ≤ 20 at step 0" in page.locator("#active li").all_inner_texts()
    assert page.locator("#runs *").count() == 0


def test_a_click_starts_the_closed_loop(open_report):
    law = example_law("cart")
    page = open_report(law)
    theta, _, _ = point_at(page, [7, -3])
    np.testing.assert_allclose(drawn_run(page), simulate(law, starts=theta, disturbance="none").x[0], atol=1e-7)
    page.select_option("#disturbance", "worst")
    x = drawn_run(page)
    pushes = x[1:] - x[:-1] @ law.problem.A.T - law.controller().evaluate(x[:-1]).u @ law.problem.B.T
    np.testing.assert_allclose(np.abs(pushes), 0.15, atol=1e-7)
    facets = law.regions.feasible

    def nearness(states):
        return ((states @ facets[:, :2].T - facets[:, 2]) / np.abs(facets[:, :2]).sum(axis=1)).max(axis=1)

    worst = np.max([nearness(x[1:] - pushes + vertex) for vertex in law.problem.disturbance.vertices()], axis=0)
    np.testing.assert_allclose(nearness(x[1:]), worst, atol=1e-6)
    assert "for all 60 steps" in page.inner_text("#verdict")
    assert (page.locator("#charts svg").count(), page.locator("#charts .limit").count()) == (3, 6)
    point_at(page, law.tree.upper)
    assert page.inner_text("#verdict") == "That point is outside the feasible set, so no run starts there."
    assert page.locator("#charts svg").count() == 0
    page.click("#clear")
    assert page.locator("#runs *, #charts *").count() == 0


def test_sliders_and_menus_move_the_slice(open_report):
    law = example_law("servo")
    page = open_report(law)

    def picture():
        return page.eval_on_selector("#cells", "canvas => canvas.toDataURL()")

    pictures = {picture()}
    page.get_by_role("slider", name="angle reference").press("End")
    pictures.add(picture())
    page.get_by_role("spinbutton", name="previous voltage").fill("3")
    theta, u, _ = point_at(page, [1, 2])
    assert theta[2:] == pytest.approx([3, 2.5], abs=1e-4)
    assert u == pytest.approx(law.controller()(theta), abs=1e-9)
    page.locator("select.axis").last.select_option(label="previous voltage")
    theta, u, pixel = point_at(page, [1, -2])
    assert np.all(np.abs(theta[[0, 2]] - [1, -2]) < pixel)
    assert u == pytest.approx(law.controller()(theta), abs=1e-9)
    for colouring in ("region", "law", "number of active limits", "voltage"):
        page.select_option("#colouring", label=colouring)
        pictures.add(picture())
    assert len(pictures) == 6
    page.get_by_role("spinbutton", name="speed").fill("99")
    assert page.inner_text("#count") == "This slice misses the feasible set."


def test_one_state(open_report):
    page = open_report(scalar_law())
    page.select_option("#colouring", label="u1")
    theta, u, _ = point_at(page, [0.5, 0])
    assert u == pytest.approx(scalar_law().controller()(theta), abs=1e-9)


def test_labels_stay_text(open_report):
    law = oddly_labelled_law()
    page = open_report(law)
    point_at(page, [-6, -4])
    assert page.inner_text("h1") == law.problem.name
    assert page.locator("#details th").all_inner_texts() == [*ODD_STATES, ODD_INPUT]
    assert page.locator("#frame .label").all_text_contents() == [*ODD_STATES]
    assert all(ODD_INPUT in page.inner_text(part) for part in ("#active", "#budget", "#formats", "#problem"))
    assert page.locator("img, b").count() == 0


@pytest.mark.long
def test_the_page_works_in_absolute_values(open_report):
    law = cart_law("moved")
    page = open_report(law)
    theta, u, _ = point_at(page, [102, 0.5])
    assert theta[2:] == pytest.approx([10, 100])
    assert u == pytest.approx(law.controller()(theta), abs=1e-9)
    np.testing.assert_allclose(drawn_run(page), simulate(law, starts=theta, disturbance="none").x[0], atol=1e-7)
