// The controls, and the state that they change.

const MOST_ARROWS = 400;
const COLOURS = ["paper", "ink", "faint", "rule", "band", "late", "s0", "s1", ...[0, 1, 2, 3, 4, 5, 6, 7].map((n) => `t${n}`)];

function show(from, span) {
  const end = positionOf(chart.end);
  span = Math.min(end, Math.max(span, Math.min(4, end)));
  shown.from = Math.max(0, Math.min(from, end - span));
  shown.to = shown.from + span;
  redraw();
}

const pan = (by) => show(shown.from + by, shown.to - shown.from);

function zoom(factor, centre = (shown.from + shown.to) / 2) {
  show(centre - (centre - shown.from) * factor, (shown.to - shown.from) * factor);
}

function aboutText(bar) {
  const names = (numbers) => numbers.slice(0, 12).map((number) => bars[number].name).join(", ");
  const { before, after } = links[bar.number];
  const lines = [barText(bar), before.length && `follows ${names(before)}`, after.length && `comes before ${names(after)}`];
  return lines.filter(Boolean).join("\n").replaceAll("\n", "; ");
}

// Picks out a bar, with all that must come before it and after it.
function choose(bar) {
  Object.assign(shown, { chosen: bar ?? null, linked: new Set(), arrows: [] });
  for (const side of bar ? ["before", "after"] : []) {
    const reached = new Set([bar.number]);
    for (const number of reached) {
      for (const other of links[number][side]) {
        reached.add(other);
        if (shown.arrows.length < MOST_ARROWS) shown.arrows.push(side === "before" ? [other, number] : [number, other]);
      }
      shown.linked.add(number);
    }
  }
  element("found").textContent = bar ? aboutText(bar) : "";
  redraw();
}

function findNext() {
  const hits = gantt.rows.flatMap((row, n) => row.lanes.flatMap((lane, depth) =>
    lane.filter((number) => matches(bars[number])).map((x) => [bars[x], gantt.tops[n] + depth * LANE])));
  if (!hits.length) return (element("found").textContent = "no such task");
  const [bar, top] = hits[++shown.found % hits.length];
  element("found").textContent = aboutText(bar);
  gantt.frame.scrollTop = top - 2 * LANE;
  const span = Math.min(shown.to - shown.from, 12 * (bar.end - bar.start + 1));
  show((positionOf(bar.start) + positionOf(bar.end) - span) / 2, span);
}

const coloursIn = (style) => Object.fromEntries(COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)]));

function drawKeys() {
  for (const key of document.querySelectorAll(".legend canvas")) KEYS[key.dataset.mark](sized(key, 26, 18));
}

function draw() {
  colours = coloursIn(getComputedStyle(document.body));
  margin = Math.min(innerWidth / 4, 7 * Math.max(...panels.map((panel) => panel.longest)) + 14);
  panels.forEach((panel) => panel.draw());
  drawKeys();
  const [first, last] = [Math.floor(timeOf(shown.from)), Math.min(chart.end, Math.ceil(timeOf(shown.to)))];
  element("range").textContent = `${timeText(first)} to ${timeText(last)}`;
}

let isDue = false;
function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

let unfolded = [];
addEventListener("beforeprint", () => {
  colours = coloursIn(document.styleSheets[0].cssRules[0].style); // the light ones
  panels.forEach((panel) => panel.print());
  drawKeys();
  unfolded = [...document.querySelectorAll("details:not([open])")].filter((x) => x.querySelectorAll("tr").length < 2000);
  for (const table of unfolded) table.open = true;
});
addEventListener("afterprint", () => {
  for (const table of unfolded) table.open = false;
  redraw();
});

const gantt = new Panel("gantt", 0.66), panels = [gantt];
if (element("loads")) {
  panels.push(new Panel("loads", 0.45));
  panels[1].fill(chart.usages.map(loadRow));
}
const regroup = () => { gantt.fill(chart.views[element("view").value].map(ganttRow)); redraw(); };
element("view").addEventListener("change", regroup);
element("in").addEventListener("click", () => zoom(0.5));
element("out").addEventListener("click", () => zoom(2));
element("fit").addEventListener("click", () => show(0, chart.end));
element("critical").addEventListener("change", (event) => { shown.criticalOnly = event.target.checked; redraw(); });
element("closed").addEventListener("change", (event) => {
  const [first, last] = [shown.from && timeOf(shown.from), timeOf(shown.to)];
  hide(event.target.checked ? chart.closed : []);
  show(positionOf(first), positionOf(last) - positionOf(first));
});
element("find").addEventListener("keydown", (event) => event.key === "Enter" && findNext());
element("find").addEventListener("input", (event) => {
  Object.assign(shown, { query: event.target.value.trim().toLowerCase(), found: -1 });
  redraw();
});
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
regroup();
