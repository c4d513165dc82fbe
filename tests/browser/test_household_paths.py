import threading

import pytest
import uvicorn
from playwright.sync_api import expect

from app.web import create_app
from tests.support import eventually, free_port, work


@pytest.fixture
def page(browser, context):
    """On a server without workers, whose warm-up would take longer than this whole journey."""
    port, faults = free_port(), []
    server = uvicorn.Server(uvicorn.Config(create_app(context, single_user=True), port=port, log_config=None))
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started)
    with browser.new_page(base_url=f"http://127.0.0.1:{port}") as page:
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error))
        yield page
    server.should_exit = True
    thread.join()
    assert faults == []


@pytest.mark.slow
def test_paths_are_drawn_by_pointer_and_by_keyboard_on_a_phone(page, context):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/households")
    page.get_by_label("Horizon").select_option("1")
    for _ in range(2):
        page.get_by_role("button", name="Remove").first.press("Enter")
    for quarter, rate in (("Q1", "7"), ("Q3", "12")):
        page.locator(".path:visible").get_by_label(quarter, exact=True).fill(rate)
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")

    page.get_by_role("button", name="Add a path").click()
    page.keyboard.press("Control+a")
    page.keyboard.type("<i>Drawn</i>")
    page.locator("#sketch").scroll_into_view_if_needed()
    left = page.locator("#sketch").bounding_box()["x"]
    # The level lines are at 0, 5, 10, 15 and 20%.
    lines = [line.bounding_box() for line in page.locator("#sketch line").all()[:5]]
    heights = [line["y"] + line["height"] / 2 for line in lines]
    page.mouse.move(left + 50, heights[4])
    page.mouse.down()
    page.mouse.move(left + lines[0]["width"], heights[1])
    page.mouse.up()

    page.get_by_role("button", name="Compare").click()
    expect(page.get_by_text("Waiting for a worker.")).to_be_visible()
    work(context)
    expect(page.locator(".chart .main-svg:first-child")).to_have_count(11)
    asked = page.request.get("/api/v1/households/1").json()["request"]["paths"]
    assert asked == [
        {"name": "<i>Drawn</i>", "rates": [0.2, 0.15, 0.1, 0.05]},
        {"name": "Raise", "rates": [0.07, 0.07, 0.12, 0.1175]},
    ]
    expect(page.locator("#poor_borrowers .ytick").nth(1)).to_contain_text("<i>Drawn</i>")
    expect(page.locator("#sketch polyline")).to_have_count(2)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
