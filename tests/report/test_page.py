"""The report, in headless Chromium."""

import csv
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import netres
from tests.builders import NET3_STUDY, ROOT, faults, grid_network, pipe_table, quick, scenario, uniform
from tests.study.test_cli import cli

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]
MARKUP = "</script><img src=x onerror=alert(1)>$\\x$"


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium or Chrome is on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE)


@pytest.fixture
def visit(browser):
    """Opens a folder's report. Any console error, dialog or outside request fails the test."""
    faults, page = [], browser.new_page(viewport={"width": 1200, "height": 900})
    page.requests = []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.route(
        re.compile("^https?:"),
        lambda route: (page.requests.append(route.request.url), route.fulfill(body="")),
    )

    def go(folder):
        page.goto((folder / "report.html").as_uri())
        return page

    yield go
    page.close()
    assert not faults and not page.requests


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "study.toml").write_text(NET3_STUDY)
    return netres.run(folder)


def sections(page):
    return page.eval_on_selector_all("section", "all => all.map(section => section.id)")


def test_the_first_screen_gives_the_answer(visit, results):
    page, best = visit(results.folder), results.schemes.loc["optimised"]
    answer = page.inner_text("#answer")
    assert (
        f"{best['pipes']} pipes" in answer
        and f"removes {100 * best['risk_reduction']:.0f} % of the risk (95 % interval" in answer
    )
    assert page.locator("#answer").bounding_box()["height"] < 700
    assert sections(page) == ["answer", "map", "curves", "schemes", "sources", "losses", "pipes", "trust"]
    assert all(
        note in page.inner_text("#trust")
        for note in [*results.summary["assumptions"], "EPANET audit", "Map subset"]
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_the_slider_lights_up_the_programme(visit, results):
    page = visit(results.folder)

    def state():
        return (
            page.inner_text("#bought").split()[0],
            page.get_attribute("#marker", "cy"),
            page.evaluate("canvas.toDataURL()"),
        )

    before = state()
    point = results.frontier.query("scheme == 'optimised'").iloc[2]
    page.eval_on_selector(
        "#budget",
        "(slider, to) => { slider.value = to; slider.dispatchEvent(new Event('input')); }",
        point["budget"],
    )
    after = state()
    assert (int(before[0]), int(after[0])) == (results.schemes.loc["optimised", "pipes"], point["pipes"])
    assert float(after[1]) < float(before[1]) and after[2] != before[2]
    assert f"about {100 * point['risk_reduction']:.0f} %" in page.inner_text("#bought")


def test_every_colouring_draws_its_own_map(visit, results):
    page = visit(results.folder)
    choices = page.eval_on_selector_all("#colour option", "all => all.map(option => option.value)")
    drawn = {
        page.select_option("#colour", choice) and page.evaluate("canvas.toDataURL()") for choice in choices
    }
    assert {"damage_rate", "raw", "in_random", "outage"} <= set(choices)
    assert len(drawn) == len(choices) - 1  # the budget's pipes are the optimised scheme


def test_sorting_searching_and_units(visit, results):
    page = visit(results.folder)

    def first():
        return page.inner_text("#list tbody tr").split("\t")

    assert first()[0] == results.programme["pipe"][0]
    page.click("#list th >> text=Length")
    assert first()[0] == results.pipes["length_m"].idxmax() and first()[4] == "13,900"
    page.select_option("#units", "US")
    assert (
        first()[4] == "45,500"
        and " mi" in page.inner_text("#answer")
        and " km" not in page.inner_text("#answer")
    )
    page.fill("#search", "33")
    assert page.locator("#list tbody tr").count() == results.pipes["pipe"].str.contains("33").sum()


def test_it_fits_a_phone_and_prints(visit, results):
    page = visit(results.folder)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.emulate_media(media="print")
    assert not page.is_visible("#budget") and page.is_visible("#canvas")


def test_hover_and_text_that_looks_like_markup_or_formulas(visit, tmp_path):
    ids = [MARKUP, "=1+1", "-5", "@a", "'quoted", "+x", "NA", "007"]
    nodes = pd.DataFrame(
        {"node": [f"={k}" for k in range(9)], "lon": -121.9 + 0.001 * np.arange(9), "lat": 37.3}
    )
    pipes = pipe_table([(f"={k}", f"={k + 1}") for k in range(8)], 90, zone=MARKUP, material=MARKUP).assign(
        pipe=ids
    )
    network = {"file": pipes, "nodes": nodes, "sources": ["=0"], "materials": {MARKUP: "CI"}}
    retrofit = {"schemes": ["raw"], "own": {MARKUP: ["=1+1"]}}
    netres.run(
        quick(network, scenario(name=MARKUP), retrofit=retrofit, report={"title": MARKUP}), out=tmp_path
    )
    page = visit(tmp_path)
    assert (
        page.title() == page.inner_text("h1") == MARKUP
        and MARKUP in page.inner_text("#schemes")
        and MARKUP in page.inner_text("#list")
    )
    box = page.locator("#canvas").bounding_box()
    page.hover("#canvas", position={"x": 0.08 * box["width"], "y": box["height"] / 2})
    assert page.inner_text("#tip").startswith(f"Pipe: {MARKUP}\n") and page.locator("img[src=x]").count() == 0
    page.hover("#canvas", position={"x": 20, "y": 20})
    assert not page.is_visible("#tip")

    assert list(netres.load_results(tmp_path).pipes["pipe"]) == ids
    for path in tmp_path.glob("*.csv"):
        cells = [cell for row in csv.reader(path.read_text("utf-8").splitlines()) for cell in row]
        assert not [cell for cell in cells if cell[:1] in ("=", "+", "@") or cell == "-5"], path.name


def test_sections_follow_the_study(visit, tmp_path):
    netres.run(quick(pipe_table([("a", "b")]), uniform(0)), out=tmp_path / "table")
    assert sections(visit(tmp_path / "table")) == ["answer", "losses", "pipes", "trust"]
    out, study = (
        tmp_path / "analyses",
        quick(grid_network(3), scenario(), sensitivity={"runs": 200, "metrics": ["repairs"]}),
    )
    netres.calibrate(ROOT / "studies" / "kumamoto", out=out)
    netres.sensitivity(study, out=out)
    netres.link(study, out=out)
    assert sections(visit(out)) == ["answer", "calibration", "sensitivity", "link", "trust"]


def test_the_report_is_rebuilt_from_the_folder_alone_and_the_background_is_opt_in(visit, results, tmp_path):
    folder = shutil.copytree(
        results.folder, tmp_path / "moved", ignore=shutil.ignore_patterns(".netres", "report.html", "figures")
    )
    assert cli("report", folder).exit_code == 0
    assert (folder / "report.html").read_bytes() == (results.folder / "report.html").read_bytes()
    assert visit(folder).locator("#basemap").count() == 0
    assert cli("report", folder, "--basemap", "--units", "us").exit_code == 0
    page = visit(folder)
    assert page.input_value("#units") == "US" and not page.requests
    with page.expect_request("https://tile.openstreetmap.org/**"):  # answered by the test, never sent
        page.check("#basemap")
    page.wait_for_timeout(300)
    level, x, y = (int(part) for part in page.requests[0].removesuffix(".png").split("/")[-3:])
    assert (
        abs(360 * x / 2**level - 180 + 121.9) < 0.5
        and abs(np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * y / 2**level)))) - 37.32) < 0.5
    )
    page.requests.clear()


def test_the_business_case_on_screen_on_a_phone_and_in_print(visit, tmp_path):
    pipes = grid_network(4).pipes.reset_index()[["pipe", "start_node", "end_node", "diameter_m", "material"]]
    nodes = grid_network(4).nodes[["x", "y"]].set_axis(["lon", "lat"], axis=1).reset_index()
    network = {"file": pipes.assign(pipe=pipes["pipe"] + MARKUP), "nodes": nodes, "sources": ["0_0"]}
    retrofit = {
        "objective": "outage_days",
        "projects": True,
        "options": [{"name": MARKUP, "material": "ERDI"}],
    }
    study = quick(
        network,
        faults(),
        performance={"leaks_sever": True},
        recovery={"population": 5000, "critical": {MARKUP: "3_3"}, "goals": [{"percent": 90, "days": 1}]},
        economics={"value_per_person_day": 150, "crew_cost_per_year": 1e5},
        retrofit=retrofit | {"schemes": ["optimised", "raw"]},
    )
    page = visit(netres.run(study, out=tmp_path).folder)
    cards = " | ".join(page.locator(".cards div").all_inner_texts())
    assert re.search(
        r"people.*expected loss a year.*No scheme pays.*is its cost.*for each 1 spent", cards, re.S
    )
    assert MARKUP in page.inner_text("#business") and MARKUP in page.inner_text("#recovery")
    assert page.locator("#business img").count() == 2 and "% per year" not in page.inner_text("#answer")
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.emulate_media(media="print")
    assert page.locator("#business table").first.is_visible() and page.pdf().startswith(b"%PDF")
