// Draws what page/charts.py gives, with uPlot. All times are UTC.
const COLOURS = ["#1f64b0", "#3d8a00", "#8a5a00", "#7a3fb0", "#b0306a", "#00857a", "#5c6b7a"];
const HEIGHT = 190;
// The charts are not drawn again for so long after someone has pointed at them.
const READING_MS = 30000;
const css = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
const iso = (time) => new Date(1000 * time).toISOString();
const short = (value) => String(Number(value.toPrecision(7)));

let plots = [];
let shown = null;
let touched = 0;

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function series(line, unit, own) {
  const stroke = line.kind === "limit" ? css("worn") : COLOURS[line.colour % COLOURS.length];
  const lone = line.values.filter((it) => it !== null).length === 1;
  const styles = {
    // As dots, so that no line claims a reading where there was none.
    measured: { paths: () => null, points: { show: true, size: line.colour % 2 ? 4 : 5, width: 0, fill: stroke } },
    line: { width: 1.5, spanGaps: false },
    usual: { dash: [6, 4], spanGaps: !own },
    limit: { width: 1.5 },
    other: { width: line.colour ? 1 : 2.5 },
  };
  const value = (_, it) => (it === null ? "–" : `${short(it)} ${unit}`);
  return { label: line.name, stroke, value, spanGaps: true, points: { show: lone }, ...styles[line.kind] };
}

// Under the lines: a band for each state but healthy, and a mark for each repair or reset.
function backdrop(plot, data) {
  const { ctx, bbox } = plot;
  const x = (time) => plot.valToPos(time, "x", true);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  for (const [first, last, state] of data.states) {
    ctx.fillStyle = css(state);
    ctx.fillRect(x(first), bbox.top, Math.max(x(last) - x(first), 2 * devicePixelRatio), bbox.height);
  }
  Object.assign(ctx, { fillStyle: css("ink"), textAlign: "right", textBaseline: "bottom" });
  ctx.font = `${12 * devicePixelRatio}px system-ui, sans-serif`;
  let free = Infinity;
  for (const [time, word] of data.marks) {
    ctx.fillRect(x(time), bbox.top, devicePixelRatio, bbox.height);
    // They come newest first, and a word that would cover another is left out.
    if (x(time) < free) {
      ctx.save();
      ctx.translate(x(time) - devicePixelRatio, bbox.top);
      ctx.rotate(-Math.PI / 2);
      ctx.fillText(word, 0, 0);
      ctx.restore();
      free = x(time) - 14 * devicePixelRatio;
    }
  }
  ctx.restore();
}

// A throw has one direction, so the other's line is read at its nearest throw.
function nearest(plot, line, index) {
  const values = plot.data[line];
  for (let step = 0; step < (plot.series[line].spanGaps ? values.length : 1); step++) {
    for (const at of [index - step, index + step]) if (values[at] != null) return at;
  }
  return index;
}

function zoom(plot) {
  const { left, width } = plot.select;
  if (width < 8) return;
  const [from, to] = [left, left + width].map((it) => iso(plot.posToVal(it, "x")));
  location.assign(`?${new URLSearchParams({ from, to })}#history`);
}

function ticks(_, times, __, ___, step) {
  const day = (time) => new Date(1000 * time).toUTCString().slice(5, 11).replace(/^0/, "");
  return times.map((time, at) => {
    const text = iso(time);
    const fresh = (end) => !at || iso(times[at - 1]).slice(0, end) !== text.slice(0, end);
    if (step >= 86400) return day(time) + (fresh(4) ? `\n${text.slice(0, 4)}` : "");
    return text.slice(11, step < 60 ? 19 : 16) + (fresh(10) ? `\n${day(time)}` : "");
  });
}

function draw(chart, data, box, download) {
  const figure = box.appendChild(element("figure", ""));
  const caption = figure.appendChild(element("figcaption", ""));
  figure.dataset.chart = chart.key;
  caption.append(element("b", chart.title + (chart.unit && ` (${chart.unit})`)));
  if (chart.feature) {
    const href = `${download}&${new URLSearchParams({ feature: chart.key })}`;
    caption.append(" ", element("a", `${chart.feature} as CSV`, { href }));
  }
  const axis = { stroke: css("muted"), grid: { stroke: "#0001", width: 1 }, ticks: { show: false } };
  const widest = (_, texts) => 16 + 7 * Math.max(3, ...(texts ?? []).map((it) => it.length));
  const edge = Math.max((data.last - data.first) / 100, 1);
  const options = {
    width: box.clientWidth,
    height: HEIGHT,
    tzDate: (time) => uPlot.tzDate(new Date(1000 * time), "Etc/UTC"),
    scales: {
      x: { range: [data.first - edge, data.last + edge] },
      y: chart.scale ? { range: [chart.scale[0] - 0.04, chart.scale[1] + 0.04] } : {},
    },
    axes: [
      { ...axis, values: ticks, space: 70, size: 40 },
      { ...axis, values: (_, all) => all.map(short), size: (...it) => Math.max(widest(...it), 52) },
    ],
    series: [
      { label: "UTC", value: (_, it) => (it === null ? "–" : iso(it).slice(0, 19).replace("T", " ")) },
      ...chart.lines.map((it) => series(it, chart.unit, chart.key === "forecast")),
    ],
    legend: {
      markers: {
        dash: (plot, at) => (plot.series[at].dash ? "dashed" : "solid"),
        fill: (plot, at) => (plot.series[at].dash ? null : plot.series[at].stroke()),
      },
    },
    cursor: { y: false, drag: { setScale: false }, dataIdx: nearest },
    hooks: { drawClear: [(plot) => backdrop(plot, data)], setSelect: [zoom] },
  };
  return new uPlot(options, [chart.times, ...chart.lines.map((it) => it.values)], figure);
}

// The page's section names the numbers' address, which changes whenever they do.
async function update() {
  const section = document.getElementById("history");
  const box = section?.querySelector(".charts");
  if (!box || (box.childElementCount && shown === section.dataset.from)) return;
  if (Date.now() - touched < READING_MS) return;
  const address = section.dataset.from;
  let data;
  try {
    const answer = await fetch(address);
    if (!answer.ok) throw new Error(answer.statusText);
    data = await answer.json();
  } catch {
    shown = null;
    box.querySelector(".failed")?.remove();
    box.prepend(element("p", "The charts cannot be fetched just now.", { className: "note failed" }));
    return;
  }
  box.style.minHeight = `${box.offsetHeight}px`;
  plots.forEach((it) => it.destroy());
  box.replaceChildren();
  if (!data.count) box.append(element("p", "It has no assessment in this span.", { className: "note" }));
  if (data.count && data.charts[0].key === "health") {
    box.append(element("p", "No measured values were sent in this span. An older device sends none.", { className: "caption" }));
  }
  if (data.thinned) {
    const text = "Too many to draw, so these are evenly spaced, with each change of state. A shorter span, or the CSV, has them all.";
    box.append(element("p", text, { className: "caption" }));
  }
  plots = data.charts.map((it) => draw(it, data, box, section.dataset.download));
  shown = address;
  requestAnimationFrame(() => (box.style.minHeight = ""));
}

addEventListener("resize", () => {
  for (const it of plots) it.setSize({ width: it.root.parentElement.clientWidth, height: HEIGHT });
});
for (const kind of ["pointermove", "pointerdown"]) {
  addEventListener(kind, (it) => it.target.closest?.(".charts") && (touched = Date.now()));
}
document.addEventListener("refreshed", update);
update();
