// Each satellite's storage and charge through the horizon, one satellite at a time over the rest of the fleet.

// The least and the greatest share of its capacity that a curve reaches.
const sharesOf = ({ level, capacity }) => extent(level).map((each) => each / capacity);

const CURVES = {
  storage: { unit: "Gbit", colourName: "contact", worst: "At its fullest", pick: 1 },
  charge: { unit: "Wh", colourName: "compound", worst: "At its lowest", pick: 0 },
};

function shareAt({ t, level, capacity }, time) {
  const next = t.findIndex((each) => each > time);
  if (next < 1) return level.at(next) / capacity;
  const along = (time - t[next - 1]) / (t[next] - t[next - 1]);
  return (level[next - 1] + along * (level[next] - level[next - 1])) / capacity;
}

function pointsOf(curve) {
  return (curve.points ??= { x: curve.t.map(stamp), y: curve.level.map((level) => (100 * level) / curve.capacity) });
}

function periodBand() {
  const [from, to] = period.get();
  const shade = { fillcolor: "#3651c918", line: { width: 1, color: "#3651c955" } };
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, x0: stamp(from), x1: stamp(to), ...shade };
  return to - from < data.length_s ? [band] : [];
}

function curveNote(name, curve) {
  if (!curve) return "It is not modelled for this satellite.";
  const { unit, worst, pick } = CURVES[name];
  return `${worst}, ${upToTenths(extent(curve.level)[pick])} of ${upToTenths(curve.capacity)} ${unit}.`;
}

function drawCurve(name, satellite) {
  const { unit, colourName } = CURVES[name];
  const curve = satellite[name];
  const fleet = satellites.filter((each) => each[name]).map((each) => pointsOf(each[name]));
  const [fleetX, fleetY] = ["x", "y"].map((side) => fleet.flatMap((points) => [...points[side], null]));
  const traces = [line(fleetX, fleetY, { color: colour("fleet"), width: 0.8 })];
  if (curve) {
    const hovertemplate = `%{customdata:,.1f} ${unit} at %{x|%H:%M}<extra></extra>`;
    const hover = { customdata: curve.level, hoverinfo: "all", hovertemplate };
    traces.push(line(pointsOf(curve).x, pointsOf(curve).y, { color: colour(colourName), width: 2 }, hover));
  }
  byId(`${name}-note`).textContent = curveNote(name, curve);
  return draw(byId(name), traces, {
    xaxis: axis({ type: "date", tickangle: 0, tickformat: data.length_s <= 86400 ? "%H:%M" : undefined }),
    yaxis: axis({ ticksuffix: "%", range: [0, 104], dtick: 25, fixedrange: true }),
    shapes: periodBand(),
  });
}

// How near a satellite comes to a full store or an empty battery, from 0 to 1.
const strainOf = ({ storage, charge }) =>
  Math.max(storage ? sharesOf(storage)[1] : 0, charge ? 1 - sharesOf(charge)[0] : 0);

function showCurves() {
  const names = Object.keys(CURVES).filter((name) => satellites.some((satellite) => satellite[name]));
  if (!names.length) return;
  for (const id of ["curves-card", ...names.map((name) => `${name}-part`)]) byId(id).hidden = false;
  const limited = satellites.filter(({ storage, charge }) => storage || charge);
  const menu = byId("curves-satellite");
  menu.append(...limited.map((satellite) => new Option(fullName(satellite))));
  const strains = limited.map(strainOf);
  menu.selectedIndex = strains.indexOf(extent(strains)[1]);

  const redraw = () => Promise.all(names.map((name) => drawCurve(name, limited[menu.selectedIndex])));
  menu.onchange = redraw;
  period.watch(() => names.forEach((name) => Plotly.relayout(byId(name), { shapes: periodBand() })));
  chosen.watch(({ span }) => {
    const index = limited.indexOf(span?.satellite);
    if (index < 0 || index === menu.selectedIndex) return;
    menu.selectedIndex = index;
    redraw();
  });
  return redraw();
}
