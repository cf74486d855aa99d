"""The report in headless Chromium."""

import os

import pytest
from forests import Case, felling_table, squares, stands
from worked import worked_plan

import forestgis as fg


@pytest.fixture(scope="module")
def browser(program):
    chromium = program("chromium")
    if not os.environ.get("CI"):
        pytest.importorskip("playwright", reason="needs the 'dev' extra")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(offline=True), []
    page.on("request", lambda sent: sent.is_navigation_request() or faults.append(sent.url))
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    yield page
    page.close()
    assert faults == []


def picture(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.querySelector('canvas').toDataURL()")


def test_the_map_switches_zooms_and_pans(page, sample_plan, written_sample):
    page.goto(written_sample.with_suffix(".html").as_uri())
    assert "No plan can be worth more than" in page.inner_text(".lead")
    assert page.locator("figure").count() == 6
    assert all(text in page.inner_text("body") for text in sample_plan.notices["text"])

    seen = [picture(page)]
    for button in ("[data-period='2']", "#show-old", "#zoom-in"):
        page.click(button)
        seen.append(picture(page))
    page.drag_and_drop("canvas", "canvas", target_position={"x": 200, "y": 200})
    seen.append(picture(page))
    page.mouse.wheel(0, -100)
    page.wait_for_function(
        "before => document.querySelector('canvas').toDataURL() != before", arg=seen[-1]
    )
    assert len(set(seen)) == 5


def test_a_click_gives_details_as_plain_text(page, tmp_path):
    ids = ["west", "<img src=x onerror=alert(1)>", "east"]
    case = Case(stands(squares(1, 3), id=ids), felling_table(ids, volume=[100, 234, 100]))
    plan = fg.solve(case.problem([fg.Goal(variable="harvest", period=1, direction="max")]))
    plan.write(tmp_path / "p.gpkg", maps=False)
    page.goto((tmp_path / "p.html").as_uri())
    page.click("canvas")
    details = page.inner_text("#details")
    assert all(text in details for text in (ids[1], "Final felling", "234", "434"))


def test_barred_land_is_listed_and_a_click_says_why(page, tmp_path):
    case = Case(stands(squares(1, 3), restriction=[0, 1, 0]), felling_table([1, 2, 3]))
    plan = fg.solve(case.problem([fg.Goal(variable="harvest", direction="max")]))
    plan.write(tmp_path / "p.gpkg", maps=False)
    page.goto((tmp_path / "p.html").as_uri())
    assert "May not be cut, in all\t1\t1.0" in page.inner_text("#barred")
    assert "May not be cut" in page.inner_text(".legend")
    page.click("canvas")
    details = page.inner_text("#details")
    assert "Cutting barred\tunder a cutting restriction" in details
    assert "Row of the input\t2" in details


def test_kinds_work_and_calendar_years_are_in_plain_words(page, tmp_path):
    worked_plan(inventory_year=2025).write(tmp_path / "p.gpkg", maps=False)
    page.goto((tmp_path / "p.html").as_uri())
    assert "Thinning from above\t2.0\t0.0\t2.0" in page.inner_text("#kinds")
    assert "2025–2034\t2035–2044" in page.inner_text("#silviculture")
    assert "All work, cost\t1,300\t1,250\t2,550" in page.inner_text("#silviculture")
    box = page.locator("canvas").bounding_box()
    page.click("canvas", position={"x": 0.58 * box["width"], "y": box["height"] / 2})
    details = page.inner_text("#details")
    assert "Kind of cutting in period 1\tClear felling" in details
    assert "Work\tSoil preparation" in details
    assert "Work\tPlanting" in details
    before = picture(page)
    page.click("#show-work")
    assert picture(page) != before
