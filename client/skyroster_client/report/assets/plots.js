// What all the plots share.

const REACH_PX = 8; // How near the pointer must come to choose something.

const rootStyle = getComputedStyle(document.documentElement);
const palette = {};
const colour = (name) => (palette[name] ??= rootStyle.getPropertyValue(`--${name}`).trim());
const isNarrow = () => innerWidth <= 600;
// A finger that lands on a plot should still scroll the page.
const dragmode = matchMedia("(pointer: coarse)").matches ? false : "zoom";

// Plotly reads a little HTML in its labels.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

const axis = (options) => ({
  gridcolor: colour("rule"),
  zeroline: false,
  automargin: true,
  ticklabelstandoff: 5,
  ...options,
});
const line = (x, y, style, options) => ({ x, y, mode: "lines", line: style, hoverinfo: "skip", ...options });
const area = (x, y, fillcolor, options) => line(x, y, { width: 0 }, { fill: "toself", fillcolor, ...options });

function draw(plot, traces, layout, config) {
  const house = {
    font: { family: rootStyle.fontFamily, size: 11.5, color: colour("muted") },
    hoverlabel: { bgcolor: colour("night"), bordercolor: colour("night"), font: { color: "#fff", size: 12 } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    margin: { l: 8, r: 8, t: 8, b: 8 },
    showlegend: false,
    dragmode,
  };
  const quiet = { displayModeBar: false, showTips: false, responsive: true };
  return Plotly.react(plot, traces, { ...house, ...layout }, { ...quiet, ...config });
}

// The wheel scrolls the page; with Ctrl, or as a pinch, it zooms the plot.
function keepWheelForPage(plot) {
  plot.addEventListener("wheel", (event) => event.ctrlKey || event.metaKey || event.stopPropagation(), true);
}

function showTooltip(lines, event) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines || event.pointerType !== "mouse";
  if (tooltip.hidden) return;
  tooltip.textContent = lines.map((text) => shorten(text, 80)).join("\n");
  tooltip.style.left = `${Math.min(event.clientX + 12, innerWidth - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${event.clientY + 14}px`;
}

function scaled([low, high], factor) {
  const [middle, half] = [(low + high) / 2, ((high - low) / 2) * factor];
  return [middle - half, middle + half];
}

const clamp = (value, least, most) => Math.min(most, Math.max(least, value));
const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
