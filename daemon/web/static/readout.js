// The values under the pointer or the finger, and one cursor through all plots of a period.

const NEAR_PIXELS = 30;
const MARK_PIXELS = 8;
const decoded = new WeakMap();

function valuesOf(chart) {
  const text = chart.dataset.values;
  if (decoded.get(chart)?.text !== text) decoded.set(chart, { text, values: JSON.parse(text) });
  return decoded.get(chart).values;
}

const timeCharts = () => findAll(".chart").filter((chart) => valuesOf(chart).zones);
const frameOf = (chart) => chart.querySelector(".frame").getBoundingClientRect();
const shareAt = (chart, x) => (x - frameOf(chart).left) / frameOf(chart).width;

function siteTime(seconds, zones) {
  const [, offset, name] = zones.findLast(([since]) => since <= seconds) ?? zones[0];
  return `${new Date((seconds + offset) * 1000).toISOString().slice(0, 19).replace("T", " ")} ${name}`;
}

function inWords(value, { durations, units }) {
  if (value === null) return "no limit";
  if (!durations) return `${Number(value.toPrecision(Math.abs(value) < 1000 ? 5 : 10))} ${units[1]}`;
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([each]) => value >= 2 * each) ?? [1, "s"];
  return `${Number((value / size).toPrecision(3))} ${unit}`;
}

function nearest(places, place) {
  let best = 0;
  places.forEach((each, index) => Math.abs(each - place) < Math.abs(places[best] - place) && (best = index));
  return best;
}

function linesAtTime(values, time, secondsAPixel) {
  const found = values.series.map((series) => ({ series, index: nearest(series.x, time) }));
  const distance = ({ series, index }) => Math.abs(series.x[index] - time) / secondsAPixel;
  const near = found.filter((each) => distance(each) <= (each.series.y ? NEAR_PIXELS : MARK_PIXELS));
  const measured = near.filter(({ series }) => series.measured);
  const first = measured.toSorted((a, b) => distance(a) - distance(b))[0];
  const at = first ? first.series.x[first.index] : time;
  const lines = near.map(({ series: { name, pen, x, y, upper }, index }) => {
    const value = y ? [y, upper].filter(Boolean).map((each) => inWords(each[index], values)).join(" to ") : "";
    const other = Math.abs(x[index] - at) > 2 * secondsAPixel ? ` at ${siteTime(x[index], values.zones).slice(5, 19)}` : "";
    return [`${name}${value && ": "}${value}${other}`, pen];
  });
  const marks = values.marks.filter(([x]) => Math.abs(x - time) <= MARK_PIXELS * secondsAPixel);
  return { at, lines: [[siteTime(at, values.zones)], ...lines, ...marks.slice(0, 4).map(([, words]) => [words])] };
}

function linesAtDepth(values, depth) {
  const depths = values.series.flatMap((series) => series.y);
  const at = depths[nearest(depths, depth)];
  const unit = values.units[0].split(" ").at(-1);
  const own = values.series.filter(({ y }) => y.includes(at));
  const moved = ({ x, y }) => Number(x[y.indexOf(at)].toPrecision(4));
  return own.length ? [[`${at} m deep`], ...own.map((s) => [`${s.name}: ${moved(s)} ${unit}`, s.pen])] : [];
}

// `from` and `to` are shares of the width. CSS draws the band between them.
function showCursor(from, to = from) {
  const style = find("#plots").style;
  style.setProperty("--from", Math.max(0, Math.min(from, to)));
  style.setProperty("--to", Math.min(1, Math.max(from, to)));
  find("#plots").classList.add("pointing");
}

function hideReadout() {
  find("#readout").hidden = true;
  find("#plots").classList.remove("pointing");
}

function showReadout(chart, { clientX, clientY, pointerType }) {
  const [values, frame, box] = [valuesOf(chart), frameOf(chart), find("#readout")];
  const between = ([low, high], share) => low + Math.min(1, Math.max(0, share)) * (high - low);
  let lines;
  if (values.zones) {
    const [since, until] = values.span;
    const found = linesAtTime(values, between(values.span, shareAt(chart, clientX)), (until - since) / frame.width);
    showCursor(Math.min(1, Math.max(0, (found.at - since) / (until - since))));
    lines = found.lines;
  } else {
    lines = linesAtDepth(values, between(values.depths, (clientY - frame.top) / frame.height));
  }
  const line = ([words, pen]) => Object.assign(document.createElement("p"), { textContent: words, className: pen ?? "" });
  box.replaceChildren(...lines.map(line));
  box.hidden = !lines.length;
  const left = clientX + 16 + box.offsetWidth > innerWidth ? clientX - 16 - box.offsetWidth : clientX + 16;
  const top = pointerType === "touch" ? frame.top - box.offsetHeight : clientY + 16; // clear of the finger
  box.style.left = `${Math.max(0, left)}px`;
  box.style.top = `${Math.max(0, Math.min(top, innerHeight - box.offsetHeight))}px`;
}
