// Targets by outcome, footprints and stations, over coastlines and the ground tracks of the timeline's period.
// It is painted on a canvas: Plotly makes an element of each target, which takes a second for a few thousand.

const DIAMOND = [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]];
const TRIANGLE = [[0, -1.2], [1.1, 0.8], [-1.1, 0.8]];
const PASS_S = 200;
const FOOTPRINT_PX_A_DEGREE = 12; // On a map of smaller scale, a strip is marked like a point too.
const MOST_STATION_NAMES = 12;

const hiddenLayers = new Set();
const targetGroups = Object.keys(OUTCOMES)
  .map((outcome) => [outcome, requests.filter((request) => request.outcome === outcome)])
  .filter(([, group]) => group.length);
// The largest group is painted first, or it would hide the others.
const largestFirst = targetGroups.toSorted(([, a], [, b]) => b.length - a.length);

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

// Land is cut along 180° and at the South Pole, and the cut is no coast.
const isCut = (i) => [i - 1, i].every((k) => Math.abs(data.map.land.lon[k]) === 180);
const land = { inside: pathOf(data.map.land), coast: pathOf(data.map.land, { lift: isCut }) };

const footprintOf = (request) => (request.footprint ??= pathOf(request.outline));

// While `paint` runs, the pen draws in degrees. A map that is cut at 0° shows two halves of the usual one.
function inDegrees(pen, paint) {
  const { lon, lat, scale } = mapView.get();
  for (const shift of mapWest === 0 ? [0, 360] : [0]) {
    pen.save();
    pen.transform(scale, 0, 0, -scale, mapSize.width / 2 - (lon - shift) * scale, mapSize.height / 2 + lat * scale);
    paint(pen);
    pen.restore();
  }
}

function stroke(pen, path, colourName, px) {
  Object.assign(pen, { strokeStyle: colour(colourName), lineWidth: px / mapView.get().scale, lineJoin: "bevel" });
  pen.stroke(path);
}

function paintLand(pen) {
  pen.fillStyle = colour("land");
  pen.fill(land.inside, "evenodd");
  stroke(pen, land.coast, "coast", 0.7);
}

function paintTracks(pen) {
  if (!hiddenLayers.has("tracks")) {
    const [from, to] = period.get();
    const orbits = (satellites.length * (Math.min(to, data.map.tracks_until_s) - from)) / 5800;
    pen.globalAlpha = clamp(2 / Math.sqrt(Math.max(1, orbits)), 0.06, 0.7);
    for (const satellite of satellites) stroke(pen, trackOf(satellite, [from, to]), "track", isNarrow() ? 0.4 : 0.7);
    pen.globalAlpha = 1;
  }
  const { request, span } = chosen.get();
  for (const { satellite, start, end } of new Set([...(request?.looks ?? []), ...(span ? [span] : [])])) {
    if (satellite.row !== undefined) stroke(pen, trackOf(satellite, [start - PASS_S, end + PASS_S]), "ink", 1.4);
  }
}

const shownTargets = () => largestFirst.flatMap(([outcome, group]) => (hiddenLayers.has(outcome) ? [] : group));
const shownStations = () => (hiddenLayers.has("stations") ? [] : stations);
const showsFootprints = () => mapView.get().scale >= FOOTPRINT_PX_A_DEGREE;
const shownPoints = () => shownTargets().filter((request) => !(request.outline && showsFootprints()));
const shownStrips = () => shownTargets().filter((request) => request.outline);

function paintFootprints(pen) {
  for (const request of shownStrips()) {
    Object.assign(pen, { fillStyle: colour(request.outcome), globalAlpha: showsFootprints() ? 0.35 : 0.8 });
    pen.fill(footprintOf(request), "evenodd");
    pen.globalAlpha = 1;
    if (showsFootprints()) stroke(pen, footprintOf(request), request.outcome, 0.8);
  }
  const { request } = chosen.get();
  if (request?.outline) stroke(pen, footprintOf(request), "ink", 1.6);
}

// Each as [place, x, y].
function inView(places) {
  const isInside = ([, x, y]) => x > -5 && y > -5 && x < mapSize.width + 5 && y < mapSize.height + 5;
  return places.map((place) => [place, ...toPixels(place)]).filter(isInside);
}

// Without corners, the mark is a circle.
function traceMark(pen, [x, y], radius, corners) {
  pen.beginPath();
  if (corners) for (const [dx, dy] of corners) pen.lineTo(x + radius * dx, y + radius * dy);
  else pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.closePath();
}

function paintTargets(pen) {
  const targets = inView(shownPoints());
  const radiusAmong = (number) => clamp(mapSize.width / 7.5 / Math.sqrt(number), 1.2, isNarrow() ? 2.6 : 4.2);
  // The few that are done in a crowded case must still stand out.
  const leftOutRadius = radiusAmong(targets.length);
  const doneRadius = Math.min(radiusAmong(targets.filter(([request]) => isDone(request)).length), leftOutRadius + 1);
  Object.assign(pen, { strokeStyle: "#fff", lineWidth: 0.8 });
  for (const [request, ...pixel] of targets) {
    const radius = isDone(request) ? doneRadius : leftOutRadius;
    pen.fillStyle = colour(request.outcome);
    traceMark(pen, pixel, radius, isDone(request) ? null : DIAMOND);
    pen.fill();
    if (radius > 3) pen.stroke();
  }
}

function paintStations(pen) {
  const shown = inView(shownStations());
  Object.assign(pen, { strokeStyle: "#fff", fillStyle: colour("ink"), lineWidth: 3, lineJoin: "round" });
  pen.font = `600 11px ${rootStyle.fontFamily}`;
  for (const [station, x, y] of shown) {
    traceMark(pen, [x, y], 5.5, TRIANGLE);
    pen.stroke();
    pen.fill();
    if (shown.length > MOST_STATION_NAMES || isNarrow()) continue;
    const isAtRight = x > mapSize.width - 130;
    const label = [shorten(nameOf(station), 20), x + (isAtRight ? -10 : 10), y + 4];
    pen.textAlign = isAtRight ? "right" : "left";
    pen.strokeText(...label);
    pen.fillText(...label);
  }
}

function paintChoice(pen) {
  const place = chosen.get().request ?? chosen.get().station;
  if (place?.lon === undefined || (place.outline && showsFootprints())) return;
  Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 2 });
  traceMark(pen, toPixels(place), 9);
  pen.stroke();
}

function paintMap() {
  Object.assign(canvas, { width: mapSize.width * devicePixelRatio, height: mapSize.height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  for (const paint of [paintLand, paintTracks, paintFootprints]) inDegrees(pen, paint);
  for (const paint of [paintTargets, paintStations, paintChoice]) paint(pen);
}
