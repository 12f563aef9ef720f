// Targets by outcome, over coastlines and the ground tracks of the period that the timeline shows.
// It is painted on a canvas: Plotly makes an element of each target, which takes a second for a few thousand.

const DIAMOND = [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]];
const PASS_S = 200;
const MOST_PX_A_DEGREE = 2000;

const canvas = byId("map");
const mapWest = data.map.west;
const onMap = (lon) => ((((lon - mapWest) % 360) + 360) % 360) + mapWest;
const mapView = shared({ lon: 0, lat: 0, scale: 1 }); // The centre, and pixels to a degree.
const mapSize = { width: 0, height: 0 };
const hiddenLayers = new Set();
const targetGroups = Object.keys(OUTCOMES)
  .map((outcome) => [outcome, requests.filter((request) => request.outcome === outcome)])
  .filter(([, group]) => group.length);

function toPixels(request) {
  const { lon, lat, scale } = mapView.get();
  return [mapSize.width / 2 + (onMap(request.lon) - lon) * scale, mapSize.height / 2 - (request.lat - lat) * scale];
}

function moveMap({ lon, lat, scale }) {
  const { width, height } = mapSize;
  scale = clamp(scale, Math.min(width / 360, height / 180), MOST_PX_A_DEGREE);
  const [lonRoom, latRoom] = [Math.max(0, 180 - width / 2 / scale), Math.max(0, 90 - height / 2 / scale)];
  const middle = mapWest + 180;
  mapView.set({ lon: clamp(lon, middle - lonRoom, middle + lonRoom), lat: clamp(lat, -latRoom, latRoom), scale });
}

function fitTargets() {
  if (!requests.length) return moveMap({ ...mapView.get(), scale: 0 });
  const [west, east] = extent(requests.map(({ lon }) => onMap(lon)));
  const [south, north] = extent(requests.map(({ lat }) => lat));
  const scale = 0.94 * Math.min(mapSize.width / (east - west + 4), mapSize.height / (north - south + 4));
  moveMap({ lon: (west + east) / 2, lat: (south + north) / 2, scale });
}

// The place under the pixel [x, y] stays where it is.
function zoomMap(factor, [x, y] = [mapSize.width / 2, mapSize.height / 2]) {
  const { lon, lat, scale } = mapView.get();
  const next = Math.min(scale * factor, MOST_PX_A_DEGREE);
  const shift = 1 / scale - 1 / next;
  moveMap({ lon: lon + (x - mapSize.width / 2) * shift, lat: lat - (y - mapSize.height / 2) * shift, scale: next });
}

function pathOf({ lon, lat }, { keep = () => true, lift = () => false } = {}) {
  const path = new Path2D();
  let penDown = false;
  for (let i = 0; i < lon.length; i++) {
    const drawn = lon[i] !== null && keep(i);
    if (drawn) path[penDown && !lift(i) ? "lineTo" : "moveTo"](lon[i], lat[i]);
    penDown = drawn;
  }
  return path;
}

function trackOf(satellite, [from, to]) {
  const track = data.map.tracks[satellite.row];
  return pathOf(track, { keep: (i) => (track.t[i + 1] ?? track.t[i]) > from && (track.t[i - 1] ?? track.t[i]) < to });
}

// Land is cut along 180°, and the cut is no coast.
const isCut = (i) => Math.abs(data.map.land.lon[i]) === 180 && data.map.land.lon[i] === data.map.land.lon[i - 1];
const land = { inside: pathOf(data.map.land), coast: pathOf(data.map.land, { lift: isCut }) };

function paintGround(pen) {
  const { lon, lat, scale } = mapView.get();
  const stroke = (path, colourName, px) => {
    Object.assign(pen, { strokeStyle: colour(colourName), lineWidth: px / scale });
    pen.stroke(path);
  };
  pen.save();
  pen.transform(scale, 0, 0, -scale, mapSize.width / 2 - lon * scale, mapSize.height / 2 + lat * scale);
  for (const shift of mapWest === 0 ? [0, 360] : [0]) {
    pen.translate(shift, 0);
    pen.fillStyle = colour("land");
    pen.fill(land.inside, "evenodd");
    stroke(land.coast, "coast", 0.7);
    pen.translate(-shift, 0);
  }
  if (!hiddenLayers.has("tracks")) {
    const [from, to] = period.get();
    const orbits = (satellites.length * (Math.min(to, data.map.tracks_until_s) - from)) / 5800;
    pen.globalAlpha = clamp(2 / Math.sqrt(Math.max(1, orbits)), 0.06, 0.7);
    for (const satellite of satellites) stroke(trackOf(satellite, [from, to]), "track", isNarrow() ? 0.4 : 0.7);
    pen.globalAlpha = 1;
  }
  for (const look of chosen.get().request?.looks ?? []) {
    stroke(trackOf(look.satellite, [look.start - PASS_S, look.end + PASS_S]), "ink", 1.4);
  }
  pen.restore();
}

function targetsInView() {
  const shown = targetGroups.flatMap(([outcome, group]) => (hiddenLayers.has(outcome) ? [] : group));
  const inView = ([, x, y]) => x > -5 && y > -5 && x < mapSize.width + 5 && y < mapSize.height + 5;
  return shown.map((request) => [request, ...toPixels(request)]).filter(inView);
}

function paintTargets(pen) {
  const targets = targetsInView();
  const radius = clamp(mapSize.width / 7.5 / Math.sqrt(targets.length), 1.2, isNarrow() ? 2.6 : 4.2);
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 0.8 });
  for (const [request, x, y] of targets) {
    pen.fillStyle = colour(request.outcome);
    pen.beginPath();
    if (isDone(request)) pen.arc(x, y, radius, 0, 2 * Math.PI);
    else for (const [dx, dy] of DIAMOND) pen.lineTo(x + radius * dx, y + radius * dy);
    pen.closePath();
    pen.fill();
    if (radius > 3) pen.stroke();
  }
  const { request } = chosen.get();
  if (request?.lon === undefined) return;
  Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 2 });
  pen.beginPath();
  pen.arc(...toPixels(request), radius + 5, 0, 2 * Math.PI);
  pen.stroke();
}

function paintMap() {
  Object.assign(canvas, { width: mapSize.width * devicePixelRatio, height: mapSize.height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  paintGround(pen);
  paintTargets(pen);
}

function targetUnder({ offsetX, offsetY }) {
  const distance = ([, x, y]) => Math.hypot(x - offsetX, y - offsetY);
  const near = targetsInView().filter((target) => distance(target) <= REACH_PX);
  return near.sort((a, b) => distance(a) - distance(b))[0]?.[0];
}

function followPointer() {
  let grab;
  canvas.onpointerdown = (event) => {
    grab = { ...mapView.get(), x: event.clientX, y: event.clientY, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    const request = !event.buttons && targetUnder(event);
    showTooltip(request && [nameOf(request), OUTCOMES[request.outcome]], event);
    canvas.style.cursor = request ? "pointer" : "";
    if (!event.buttons || !grab) return;
    const [dx, dy] = [event.clientX - grab.x, event.clientY - grab.y];
    grab.moved ||= Math.hypot(dx, dy) > 4;
    if (grab.moved) moveMap({ ...grab, lon: grab.lon - dx / grab.scale, lat: grab.lat + dy / grab.scale });
  };
  canvas.onpointerleave = () => showTooltip(null);
  canvas.onclick = (event) => {
    const request = !grab?.moved && targetUnder(event);
    if (request) choose(request);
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
    fitTargets();
  };
  for (const value of [mapView, chosen, period]) value.watch(repaint);
  mapLegend(repaint);
  fitWindow();
  new ResizeObserver(fitWindow).observe(canvas);
  followPointer();
  byId("map-in").onclick = () => zoomMap(2, targetsInView().find(([each]) => each === chosen.get().request)?.slice(1));
  byId("map-out").onclick = () => zoomMap(1 / 2);
  byId("map-fit").onclick = fitTargets;
  byId("map-world").onclick = () => moveMap({ ...mapView.get(), scale: 0 });
}
