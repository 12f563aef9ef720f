"""The report in headless Chromium, with no network. A console error or a request fails any test."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from builders import at, battery, look, orbit, plan, request, satellite, scenario, span
from skyroster.io.paper_cases import paper_case
from skyroster_client.report import write_report
from skyroster_coordinator import solve

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

MARKUP = "<script>window.ran=1</script><img src=x onerror='window.ran=1'><b>$title &amp; <!--"
PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def page():
    """One tab for all tests, since a new one costs seconds."""
    expect.set_options(timeout=PATIENCE_MS)
    flags = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as running:
        # Far from UTC, so that a time shown in the reader's zone would be caught.
        context = running.new_context(offline=True, timezone_id="Asia/Tokyo")
        yield context.new_page()


@pytest.fixture(scope="module")
def faults(page):
    seen = []
    page.on("console", lambda message: message.type == "error" and seen.append(message.text))
    page.on("pageerror", lambda error: seen.append(error.stack))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or seen.append(sent.url))
    return seen


@pytest.fixture
def open_report(page, faults, tmp_path):
    path = tmp_path / "report.html"

    def run(case, made, width=1400):
        assert write_report(case, made, path)
        assert path.stat().st_size < 10_000_000
        page.set_viewport_size({"width": width, "height": 700})
        page.goto(path.as_uri())
        assert faults == []
        page.wait_for_selector("body[data-ready]", timeout=PATIENCE_MS)
        return page

    faults.clear()
    yield run
    assert faults == []


def on_timeline(page, time, row):
    """Where Plotly has drawn a time and a row, in the window's pixels."""
    page.locator("#timeline").scroll_into_view_if_needed()
    script = """(plot, [time, row]) => {
        const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
        return [box.left + xaxis._offset + xaxis.d2p(time), box.top + yaxis._offset + yaxis.d2p(row)];
    }"""
    return page.locator("#timeline").evaluate(script, [f"{time:%Y-%m-%d %H:%M:%S.%f}", row])


def seconds_shown(page):
    return page.locator("#timeline").evaluate(
        "({layout: {xaxis: {range: [a, b]}}}) => (new Date(b) - new Date(a)) / 1e3"
    )


def drag_across(page, time, row):
    x, y = on_timeline(page, time, row)
    page.mouse.move(x - 12, y)
    page.mouse.down()
    page.mouse.move(x + 12, y, steps=3)
    page.mouse.up()


def test_c8_zooms_shows_a_chosen_look_with_its_partner_and_searches(open_report):
    case = paper_case("C8", 1)
    made = solve(case, iterations=10, settings={"bound_share": 0})
    page = open_report(case, made)
    for chart in ("#convergence", "#gaps"):
        expect(page.locator(f"{chart} .trace").first).to_be_attached()

    compound = {each.id for each in case.requests if each.compound}
    of_pairs = sorted((each for each in made.observations if each.request_id in compound), key=lambda each: each.start)
    chosen = of_pairs[len(of_pairs) // 2]
    (partner,) = (each for each in of_pairs if each.request_id == chosen.request_id and each is not chosen)
    row = [each.id for each in case.satellites].index(chosen.satellite_id)
    middle = chosen.start + (chosen.end - chosen.start) / 2
    assert seconds_shown(page) == 86400
    drag_across(page, middle, row)
    drag_across(page, middle, row)
    assert seconds_shown(page) < 120
    assert page.locator("#timeline").evaluate("plot => plot.data.find(trace => trace.name == 'slews').x.length") > 0

    page.mouse.click(*on_timeline(page, middle, row))
    expect(page.locator("#details h3")).to_have_text(chosen.request_id)
    for block, each in zip(page.locator("#details .look").all(), (chosen, partner), strict=True):
        expect(block).to_contain_text(each.satellite_id)
        expect(block).to_contain_text(f"{each.start:%Y-%m-%d %H:%M:%S}")
    page.click("#timeline-all")
    assert seconds_shown(page) == 86400

    sought = made.unplanned[-1]
    page.fill("#search", sought.request_id.lower())
    expect(page.locator("#unplanned tbody tr", has_text=sought.detail).first).to_be_visible()
    page.get_by_role("button", name=sought.request_id).click()
    expect(page.locator("#details h3")).to_have_text(sought.request_id)
    page.fill("#search", "no such words")
    expect(page.locator("#unplanned tbody tr")).to_have_count(0)


def test_a_double_click_shows_all_but_a_click_after_a_drag_only_chooses(open_report):
    sat = satellite()
    case = scenario([sat], [request("A", sat, value=2), request("B", sat, 400)])
    page = open_report(case, plan(case, [look("A", "S1", 98), look("B", "S1", 398)]))
    whole_s = seconds_shown(page)
    # However slow the machine, Plotly must find each gesture quick on the heels of the last.
    page.locator("#timeline").evaluate("plot => { plot._context.doubleClickDelay = 1e6; }")
    drag_across(page, at(400), 0)
    page.mouse.click(*on_timeline(page, at(400), 0))
    expect(page.locator("#details h3")).to_have_text("B")
    assert seconds_shown(page) < whole_s
    page.locator("#timeline").evaluate("plot => { plot._mouseDownTime = 0; }")
    page.mouse.dblclick(*on_timeline(page, at(400), 0))
    assert seconds_shown(page) == whole_s


def test_markup_in_names_shows_as_text(open_report):
    sat = satellite(MARKUP, name=MARKUP, payload=MARKUP, battery=battery())
    targets = [request("A", sat, name=MARKUP, duration_s=60), request(MARKUP, sat, at_s=400, looks=[MARKUP])]
    case = scenario([sat], targets, name=MARKUP)
    left_out = [{"request_id": MARKUP, "reason": "outcompeted", "detail": MARKUP}]
    texts = {"warnings": [MARKUP], "changes": {"dropped": [MARKUP]}, "provenance": {"algorithm": MARKUP}}
    page = open_report(case, plan(case, [look("A", MARKUP, 70, 60)], unplanned=left_out, **texts))

    for place in ("h1", ".notice li", "#details h3", "#unplanned td", "#changes button", "#charge-satellite", "footer"):
        expect(page.locator(place).first).to_contain_text(MARKUP)
    for label in ("#timeline .ytick", "#timeline .textpoint"):
        expect(page.locator(label)).to_contain_text("<script>")
    page.mouse.move(*on_timeline(page, at(100), 0))
    expect(page.locator("#tooltip")).to_contain_text("<script>window.ran=1</script>")
    assert page.evaluate("[window.ran, document.querySelectorAll('img, b').length]") == [None, 0]


def test_a_replan_with_a_battery_fits_a_phone(open_report):
    fleet = [
        satellite(battery=battery(imaging_w=3600), unavailable=[span(300, 600)]),
        satellite("S2", orbit=orbit(behind_s=60)),
    ]
    targets = [request("A", fleet[0], looks=["any", "any"], required=True), request("B", fleet[0], 200, name="Nîmes")]
    case = scenario(fleet, targets)
    replan = {
        "frozen_before": at(150),
        "unplanned": [{"request_id": "A", "reason": "lost"}],
        "changes": {"added": ["B"], "dropped": ["A", "withdrawn"]},
    }
    looks = [look("withdrawn", "S1", 30), look("A", "retired", 40), look("A", "S1", 98), look("B", "S2", 260)]
    page = open_report(case, plan(case, looks, **replan), width=360)

    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#charge-note")).to_contain_text("95 of 100 Wh")
    expect(page.locator("#changes dt")).to_have_text(["1 added", "2 dropped", "0 moved"])
    expect(page.locator("#unplanned tbody tr")).to_contain_text(["required"])
    page.mouse.click(*on_timeline(page, at(32), 0))
    expect(page.locator("#details")).to_contain_text("not in the scenario")
    page.fill("#find", "nimes")
    expect(page.locator("#details h3")).to_have_text("Nîmes")


def test_targets_either_side_of_the_antimeridian_are_drawn_together(open_report):
    places = {"Suva": (-18.1, 178.4), "Between": (-16, -176.7), "Apia": (-13.9, -171.8)}
    case = scenario([satellite()], [request(id_, lat_deg=lat, lon_deg=lon) for id_, (lat, lon) in places.items()])
    page = open_report(case, plan(case))
    page.click("#map")  # In its very middle.
    expect(page.locator("#details")).to_contain_text("16.00° S, 176.70° W")


def test_the_map_paints_a_target_by_its_outcome_over_the_land(open_report):
    case = scenario([satellite()], [request("Alice Springs", lat_deg=-23.7, lon_deg=133.9)])
    page = open_report(case, plan(case))
    middle_colour = """async () => {
        await new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)));
        const map = document.getElementById("map");
        return [...map.getContext("2d").getImageData(map.width / 2, map.height / 2, 1, 1).data].slice(0, 3);
    }"""
    assert page.evaluate(middle_colour) == [0xEE, 0x8A, 0x12]
    page.get_by_role("button", name="1 outcompeted").click()
    assert page.evaluate(middle_colour) == [0xFC, 0xFB, 0xF6]


def test_a_large_fleet_turns_to_the_page_of_the_chosen_look(open_report):
    fleet = [satellite(f"S{number}") for number in range(1, 71)]
    case = scenario(fleet, [request("A", fleet[0])])
    page = open_report(case, plan(case, [look("A", "S65", 98)]))
    expect(page.locator("#timeline .ytick")).to_have_count(10)
    page.select_option("#timeline-page", index=0)
    expect(page.locator("#timeline .ytick")).to_have_count(30)


def test_an_empty_scenario_shows_only_what_it_has(open_report):
    page = open_report(scenario(), plan(scenario()))
    expect(page.locator(".card:visible h2")).to_have_text(["Targets and ground tracks", "Requests left out"])
