// The map's pointer, buttons and legend.

// The station or the request under the pointer.
function placeUnder({ offsetX, offsetY }) {
  const distance = ([, x, y]) => Math.hypot(x - offsetX, y - offsetY);
  const near = (places) => inView(places).filter((each) => distance(each) <= REACH_PX);
  const nearest = (places) => near(places).sort((a, b) => distance(a) - distance(b))[0]?.[0];
  const { lon, lat, scale } = mapView.get();
  const [east, north] = [lon + (offsetX - mapSize.width / 2) / scale, lat - (offsetY - mapSize.height / 2) / scale];
  const covers = (strip) => probe.isPointInPath(footprintOf(strip), east > 180 ? east - 360 : east, north);
  return nearest(shownStations()) ?? nearest(shownPoints()) ?? shownStrips().find(covers);
}
const probe = element("canvas").getContext("2d");

function followPointer() {
  let grab;
  canvas.onpointerdown = (event) => {
    grab = { ...mapView.get(), x: event.clientX, y: event.clientY, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const place = !event.buttons && placeUnder(event);
    showTooltip(place && [nameOf(place), OUTCOMES[place.outcome] ?? "ground station"], event);
    canvas.style.cursor = place ? "pointer" : "";
    if (!event.buttons || !grab) return;
    const [dx, dy] = [event.clientX - grab.x, event.clientY - grab.y];
    grab.moved ||= Math.hypot(dx, dy) > 4;
    if (grab.moved) moveMap({ ...grab, lon: grab.lon - dx / grab.scale, lat: grab.lat + dy / grab.scale });
  };
  canvas.onpointerleave = () => showTooltip(null);
  canvas.onclick = (event) => {
    const place = !grab?.moved && placeUnder(event);
    if (place) (place.outcome ? choose : chooseStation)(place);
    grab = null;
  };
  canvas.ondblclick = (event) => zoomMap(2, [event.offsetX, event.offsetY]);
  canvas.onwheel = (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomMap(Math.exp(-clamp(event.deltaY, -30, 30) / 100), [event.offsetX, event.offsetY]);
  };
}

function mapLegend(repaint) {
  const toggle = (name, label) => {
    const button = link(label, () => {
      if (!hiddenLayers.delete(name)) hiddenLayers.add(name);
      button.ariaPressed = !hiddenLayers.has(name);
      repaint();
    });
    return Object.assign(button, { ariaPressed: true, title: "Show or hide" });
  };
  const { tracks_until_s } = data.map;
  const until = tracks_until_s < data.length_s ? `, up to ${clock(tracks_until_s).slice(0, 16)}` : "";
  byId("map-legend").append(
    ...targetGroups.map(([name, group]) => toggle(name, outcomeKey(name, `${count(group.length)} ${OUTCOMES[name]}`))),
    stations.length ? toggle("stations", key("ink", counted(stations.length, "station"), "station")) : "",
    toggle("tracks", key("track", `tracks in the timeline's period${until}`, "line")),
  );
}

function showMap() {
  let frame;
  const repaint = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paintMap);
  };
  const fitWindow = () => {
    if (canvas.clientWidth === mapSize.width) return;
    Object.assign(mapSize, { width: canvas.clientWidth, height: canvas.clientHeight });
    fitMap([...requests, ...stations]);
  };
  for (const value of [mapView, chosen, period]) value.watch(repaint);
  mapLegend(repaint);
  fitWindow();
  new ResizeObserver(fitWindow).observe(canvas);
  followPointer();
  byId("map-in").onclick = () => zoomMap(2, inView([chosen.get().request ?? {}])[0]?.slice(1));
  byId("map-out").onclick = () => zoomMap(1 / 2);
  byId("map-fit").onclick = () => fitMap(requests);
  byId("map-world").onclick = () => moveMap({ ...mapView.get(), scale: 0 });
}
