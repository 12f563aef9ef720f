"""The report in headless Chromium, with no network. A console error or a request fails any test."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import operations_day as day
from builders import at, battery, look, orbit, plan, request, satellite, scenario, span
from skyroster.io.paper_cases import paper_case
from skyroster_client.report import write_report
from skyroster_coordinator import opportunities, solve

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")

MARKUP = "<script>window.ran=1</script><img src=x onerror='window.ran=1'><b>$title &amp; <!--"
PATIENCE_MS = 90_000
SEARCH = "#plan-tables input"


@pytest.fixture(scope="module")
def page():
    """One tab for all tests, since a new one costs seconds."""
    expect.set_options(timeout=PATIENCE_MS)
    flags = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=flags) as running:
        # Far from UTC, so that a time shown in the reader's zone would be caught.
        context = running.new_context(offline=True, timezone_id="Asia/Tokyo")
        context.set_default_timeout(PATIENCE_MS)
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

    def run(case, made, width=1400, windows=()):
        assert write_report(case, made, path, windows)
        assert path.stat().st_size < 10_000_000
        page.set_viewport_size({"width": width, "height": 700})
        page.goto(path.as_uri())
        assert faults == []
        page.wait_for_selector("body[data-ready]")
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


def open_tab(page, title):
    page.get_by_role("tab", name=title).click()


def cells(page, table, row=0):
    return page.locator(f"{table} tbody tr").nth(row).locator("td")


def bars_drawn(page, name):
    """Each bar is five corners and a gap."""
    script = "(plot, name) => plot.data.filter(trace => trace.name == name).flatMap(trace => trace.x).length / 6"
    return page.locator("#timeline").evaluate(script, name)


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
    for chart in ("#angles", "#gaps"):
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
    assert page.locator("#timeline").evaluate("plot => plot.data.find(trace => trace.name == 'slew').x.length") > 0

    page.mouse.click(*on_timeline(page, middle, row))
    expect(page.locator("#details h3")).to_have_text(chosen.request_id)
    for block, each in zip(page.locator("#details .look").all(), (chosen, partner), strict=True):
        expect(block).to_contain_text(each.satellite_id)
        expect(block).to_contain_text(f"{each.start:%Y-%m-%d %H:%M:%S}")
    page.click("#timeline-all")
    assert seconds_shown(page) == 86400

    sought = made.unplanned[-1]
    open_tab(page, "Left out")
    page.fill(SEARCH, sought.request_id.lower())
    expect(page.locator("#unplanned tbody tr", has_text=sought.detail).first).to_be_visible()
    page.get_by_role("button", name=sought.request_id).click()
    expect(page.locator("#details h3")).to_have_text(sought.request_id)
    page.fill(SEARCH, "no such words")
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

    places = ("h1", ".notice li", "#details h3", "#changes td", "#satellites td", "#curves-satellite", "footer")
    for place in places:
        expect(page.locator(place).first).to_contain_text(MARKUP)
    for tab, table in (("Looks", "#looks"), ("Left out", "#unplanned")):
        open_tab(page, tab)
        expect(cells(page, table).first).to_contain_text(MARKUP)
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
    expect(page.locator("#plan-tables")).to_contain_text("2 dropped, 1 added")
    open_tab(page, "Left out")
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
    expect(page.locator(".card:visible h2")).to_have_text(["Targets and ground tracks"])
    expect(page.get_by_role("tab")).to_have_text(["Looks 0", "Left out 0"])


def test_looks_can_be_sorted_and_searched(open_report):
    page = open_report(day.CASE, day.day())
    earns = page.locator("#looks th button", has_text="Earns")
    earns.click()
    earns.click()
    expect(page.locator("#looks td:first-child .link")).to_have_text(["Accra", "park/1", "3D", "3D", "late"])
    page.fill(SEARCH, "pioneer stereo")
    expect(page.locator("#looks td:first-child")).to_have_text(["3D", "3D"])
    page.locator("#looks td .link").first.click()
    expect(page.locator("#details .look .eyebrow")).to_have_text(["View 1", "View 2"])
    expect(page.locator("#details .look").first).to_contain_text("Factor×0.50Data10 GbitDelivered2026-03-20 12:08:20")


def test_contacts_storage_and_the_load_of_each_satellite_and_station(open_report):
    page = open_report(day.CASE, day.day())
    expect(page.locator("#storage-note")).to_have_text("At its fullest, 60 of 100 Gbit.")
    expect(cells(page, "#satellites")).to_contain_text(["Pioneer", "5", "12", "30 s", "45 s", "45 Gbit", "60%"])
    open_tab(page, "Stations")
    expect(cells(page, "#stations")).to_have_text(["Gabès", "1", "1", "1", "45 s", "45 Gbit", "10%"])
    assert bars_drawn(page, "contact") == 2  # In the satellite's row, and in the station's.
    page.mouse.click(*on_timeline(page, at(500), 1))
    expect(page.locator("#details h3")).to_have_text("Gabès")
    expect(page.locator("#details .contact")).to_contain_text("3 images")


def test_an_area_leads_to_its_footprints_on_the_map(open_report):
    page = open_report(day.CASE, day.day())
    open_tab(page, "Areas")
    expect(cells(page, "#areas")).to_have_text(["Park", "75%", "2", "1", "4.00", "3.00"])
    page.locator("#areas td .link").click()
    expect(page.locator("#details h3")).to_have_text("park/2")
    box = page.locator("#map").bounding_box()
    page.click("#map", position={"x": box["width"] / 2 - 12, "y": box["height"] / 2 - 20})
    expect(page.locator("#details h3")).to_have_text("park/1")


def test_a_request_left_out_shows_its_window_and_leads_to_what_took_it(open_report):
    page = open_report(day.CASE, day.day(), windows=opportunities(day.CASE, ["B"]))
    page.fill("#find", "bouake")
    assert bars_drawn(page, "window") == 1
    expect(page.locator("#details .windows .muted")).to_have_text("Taken by Accra, 3D")
    page.locator("#details").get_by_role("button", name="Accra").click()
    expect(page.locator("#details h3")).to_have_text("Accra")
    assert bars_drawn(page, "window") == 0


@pytest.mark.slow
def test_a_window_with_time_to_spare_tells_how_full_the_storage_is(open_report):
    page = open_report(day.CASE, day.day(day.LOOKS[:1]), windows=opportunities(day.CASE, ["late"]))
    page.fill("#find", "late")
    expect(page.locator("#details .windows .muted")).to_have_text("No look is planned then. Storage is 10% full.")


def test_a_replan_lists_every_change_and_marks_what_was_dropped_or_failed(open_report):
    dropped = {"request_id": "B", "old_satellite_id": "S1", "old_start": at(99), "displaced_by": ["A"]}
    moved = {"old_satellite_id": "S1", "old_start": at(390), "new_satellite_id": "S1", "new_start": at(398)}
    changes = {
        "dropped": ["B", *(f"gone {number}" for number in range(70))],
        "looks": [dropped, {"request_id": "late", **moved}],
        "contacts_added": [day.CONTACT],
    }
    looks = [look("A", "S1", 40).model_copy(update={"failed": True}), *day.LOOKS]
    page = open_report(day.CASE, day.day(looks, frozen_before=at(50), changes=changes))
    page.click("#plan-tables .more")
    expect(page.locator("#changes tbody tr")).to_have_count(73)
    expect(cells(page, "#changes")).to_have_text(["Bouaké", "dropped", "Pioneer, 12:01:39", "", "Accra"])
    expect(cells(page, "#changes", 71)).to_have_text(["late", "moved", "Pioneer, 12:06:30", "Pioneer, 12:06:38", ""])
    expect(cells(page, "#changes", 72)).to_contain_text(["Contact with Gabès", "added", "Pioneer, 12:08:00"])
    expect(page.locator("#details .look .eyebrow")).to_have_text(["Look", "Look · failed"])
    assert bars_drawn(page, "lost") == 1
    open_tab(page, "Left out")
    expect(cells(page, "#unplanned").first).to_contain_text("dropped")


@pytest.mark.slow
@pytest.mark.parametrize(("first_value", "charted"), [(11.9, False), (6, True)])
def test_convergence_gets_a_chart_only_if_the_search_gained_much(open_report, first_value, charted):
    steps = [{"elapsed_s": 1, "value": first_value}, {"elapsed_s": 2, "value": 12}]
    page = open_report(day.CASE, day.day(statistics={"convergence": steps}))
    expect(page.locator("#convergence .trace")).to_have_count(int(charted))
    expect(page.locator("#search-note")).to_have_text("" if charted else "The search added 0.84% to its first plan.")
