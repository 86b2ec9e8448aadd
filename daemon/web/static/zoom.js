// Zooms and pans all plots together. The period lives in the address, and the gateway draws it.

const SHORTEST_S = 2;
const LONGEST_S = 100 * 365 * 86400;
const DRAG_PIXELS = 6;
const SETTLE_MS = 200;
const pointers = new Map();
let gesture = null;
let wanted = null; // the period that has been asked for, until it is drawn
let settling = null;

const drawnSpan = () => timeCharts().map(valuesOf)[0]?.span ?? ["since", "until"].map((end) => Number(find("#view").dataset[end]));

function goTo(changes) {
  const query = new URLSearchParams(location.search);
  for (const key of ["from", "to", "span"]) changes[key] ? query.set(key, changes[key]) : query.delete(key);
  history.pushState(null, "", `?${query}`);
  find("#view").setAttribute("aria-busy", "true");
  refreshView();
}

// Stretches what is drawn, so that a slow link does not make the hand wait.
function preview([since, until]) {
  const [low, high] = drawnSpan();
  const box = [(since - low) / (high - low), (until - since) / (high - low)].map((share) => 2000 * share);
  find("#view").setAttribute("aria-busy", "true");
  for (const chart of timeCharts()) chart.querySelector(".traces").setAttribute("viewBox", `${box[0]} 0 ${box[1]} 1000`);
}

// With `follows`, a period that reaches the present goes on with it.
function showPeriod([since, until], follows = false) {
  const length = Math.min(LONGEST_S, Math.max(SHORTEST_S, until - since));
  const now = Number(find("#view").dataset.now);
  const live = follows && until >= now;
  wanted = live ? [now - length, now] : [until - length, until];
  preview(wanted);
  hideReadout();
  viewRequest?.abort();
  viewRequest = null;
  clearTimeout(viewTimer);
  clearTimeout(settling);
  const changes = live ? { span: `${Math.round(length)} s` } : { from: wanted[0].toFixed(3), to: wanted[1].toFixed(3) };
  settling = setTimeout(() => goTo(changes), SETTLE_MS);
}

function zoomed([since, until], factor, share) {
  const fixed = since + share * (until - since);
  return [fixed - factor * (fixed - since), fixed + factor * (until - fixed)];
}

const panned = ([since, until], share) => [since, until].map((end) => end + share * (until - since));

function pointerDown(event) {
  const chart = event.target.closest(".frame")?.closest(".chart");
  if (!chart || event.button) return hideReadout();
  showReadout(chart, event);
  if (!valuesOf(chart).zones) return;
  pointers.set(event.pointerId, shareAt(chart, event.clientX));
  const kind = pointers.size > 1 ? "pinch" : event.pointerType === "touch" ? "read" : event.shiftKey ? "pan" : "select";
  gesture = { chart, kind, starts: [...pointers.values()], span: wanted ?? drawnSpan(), result: null };
  viewIsHeld = true;
  chart.querySelector(".frame").setPointerCapture(event.pointerId);
}

function pointerMove(event) {
  const chart = gesture?.chart ?? event.target.closest(".frame")?.closest(".chart");
  if (!chart) return hideReadout();
  if (!gesture || gesture.kind === "read") showReadout(chart, event);
  if (!pointers.has(event.pointerId)) return;
  pointers.set(event.pointerId, shareAt(chart, event.clientX));
  const [{ kind, span, starts }, now] = [gesture, [...pointers.values()]];
  if (kind === "read" || (kind !== "pinch" && Math.abs(now[0] - starts[0]) * frameOf(chart).width < DRAG_PIXELS)) {
    gesture.result = null;
  } else if (kind === "select") {
    const ends = [starts[0], Math.min(1, Math.max(0, now[0]))].toSorted((a, b) => a - b);
    gesture.result = ends.map((share) => span[0] + share * (span[1] - span[0]));
    find("#readout").hidden = true;
    showCursor(...ends);
  } else {
    const factor = kind === "pan" ? 1 : Math.abs(starts[1] - starts[0]) / Math.max(0.02, Math.abs(now[1] - now[0]));
    const middle = (shares) => shares.reduce((a, b) => a + b) / shares.length;
    gesture.result = panned(zoomed(span, factor, middle(starts)), middle(starts) - middle(now));
    hideReadout();
    preview(gesture.result);
  }
}

function pointerUp() {
  const result = gesture?.result;
  pointers.clear();
  [gesture, viewIsHeld] = [null, false];
  if (result) showPeriod(result);
}

function onWheel(event) {
  const chart = event.target.closest(".frame")?.closest(".chart");
  if (!chart || !valuesOf(chart).zones || !(event.ctrlKey || event.shiftKey)) return;
  event.preventDefault();
  const [span, turn] = [wanted ?? drawnSpan(), Math.max(-100, Math.min(100, event.deltaY || event.deltaX)) / 300];
  showPeriod(event.ctrlKey ? zoomed(span, Math.exp(turn), shareAt(chart, event.clientX)) : panned(span, turn));
}

function onPlotsClick(event) {
  const { zoom, pan } = event.target.dataset;
  const span = wanted ?? drawnSpan();
  const atPresent = span[1] >= Number(find("#view").dataset.now) - (span[1] - span[0]) / 100;
  if (zoom) {
    const present = [span[0], Number(find("#view").dataset.now)];
    const follows = atPresent && present[0] < present[1];
    showPeriod(follows ? zoomed(present, Number(zoom), 1) : zoomed(span, Number(zoom), 0.5), follows || zoom > 1);
  }
  if (pan) showPeriod(panned(span, Number(pan)), true);
  if (event.target.matches(".spans a")) {
    event.preventDefault();
    goTo({ span: new URL(event.target.href).searchParams.get("span") });
  }
}

function fillPeriod() {
  const fields = find("#period").elements;
  if (find("#period").matches(":focus-within") || find("#period").dataset.edited) return;
  for (const end of ["from", "to"]) fields[end].value = find("#view").dataset[end];
}

if (find("#plots")) {
  const plots = find("#plots");
  plots.addEventListener("pointerdown", pointerDown);
  plots.addEventListener("pointermove", pointerMove);
  plots.addEventListener("pointerup", pointerUp);
  plots.addEventListener("pointercancel", () => (pointerUp(), hideReadout()));
  plots.addEventListener("pointerleave", ({ pointerType }) => pointerType === "touch" || hideReadout());
  plots.addEventListener("wheel", onWheel, { passive: false });
  plots.addEventListener("click", onPlotsClick);
  addEventListener("scroll", hideReadout);
  addEventListener("popstate", refreshView);
  document.addEventListener("view", () => {
    wanted = null;
    for (const traces of findAll(".traces")) traces.setAttribute("viewBox", "0 0 2000 1000"); // even if none came
    fillPeriod();
  });
  find("#period").addEventListener("input", () => (find("#period").dataset.edited = "yes"));
  find("#period").addEventListener("submit", (event) => {
    event.preventDefault();
    delete event.target.dataset.edited;
    goTo(Object.fromEntries(new FormData(event.target)));
  });
  find("#add").addEventListener("submit", (event) => {
    event.preventDefault();
    const query = new URLSearchParams(location.search);
    query.delete("sensor");
    for (const name of [...JSON.parse(find("#view").dataset.sensors), event.target.sensor.value]) query.append("sensor", name);
    location.assign(`/plots?${query}`);
  });
  fillPeriod();
}
