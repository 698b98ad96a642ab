// Draws the chart on canvases, and only the rows and times in view, so that size costs nothing.
"use strict";
const element = (id) => document.getElementById(id);
const chart = JSON.parse(element("data").textContent);
const bars = chart.bars.map((cells) => Object.fromEntries(chart.fields.map((f, n) => [f, cells[n]])));
const LANE = 22, AXIS = 24, LOAD = 54, DAY = 86400, FONT = "12px system-ui, sans-serif";
const shown = { from: 0, to: chart.end, query: "", found: -1, criticalOnly: false };
let colours = {}, margin = 0;

// Times

const dateOf = (time) => new Date((chart.clock.start + time * chart.clock.seconds) * 1000);

function timeText(time) {
  if (!chart.clock || isNaN(dateOf(time))) return String(time);
  return dateOf(time).toISOString().slice(0, chart.clock.letters).replace("T", " ");
}

function lengthText(units) {
  if (!chart.clock) return String(units);
  let rest = units * chart.clock.seconds;
  const parts = [[DAY, "d"], [3600, "h"], [60, "min"], [1, "s"]].map(([size, name]) => {
    const count = Math.floor(rest / size);
    rest -= count * size;
    return count ? `${count} ${name}` : "";
  });
  return parts.filter(Boolean).join(" ") || "0";
}

function ticks(width) {
  const clock = chart.clock || { start: 0, seconds: 1 };
  const least = Math.max(1, ((shown.to - shown.from) * 90) / width) * clock.seconds;
  const round = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least)));
  const step = [...(chart.clock ? chart.steps : []), ...round].find((size) => size >= least);
  const monday = chart.clock ? 4 * DAY : 0, marks = [];
  const first = Math.ceil((clock.start + shown.from * clock.seconds - monday) / step) * step + monday;
  for (let n = 0; n < 200; n++) {
    const at = first + n * step, time = (at - clock.start) / clock.seconds;
    if (time > shown.to) break;
    marks.push([time, chart.clock ? tickText(time, at % DAY === 0, step) : String(time)]);
  }
  return marks;
}

function tickText(time, isMidnight, step) {
  const date = dateOf(time + 1e-6);
  if (isNaN(date)) return "";
  if (!isMidnight) return date.toISOString().slice(11, step < 60 ? 19 : 16);
  return date.toUTCString().slice(step < 28 * DAY ? 0 : 5, step < 28 * DAY ? 11 : 16).replace(",", "");
}

// Marks. Each differs from the others in shape, so none relies on colour.

function hatch(pen, x, y, width, height, isCrossed) {
  const kind = isCrossed ? "crossed" : "striped";
  if (!colours[kind]) {
    const tile = Object.assign(document.createElement("canvas"), { width: 6, height: 6 });
    const lines = tile.getContext("2d");
    lines.strokeStyle = colours.faint;
    lines.stroke(new Path2D(isCrossed ? "M0 6L6 0M0 0L6 6" : "M0 6L6 0"));
    colours[kind] = pen.createPattern(tile, "repeat");
  }
  pen.fillStyle = colours[kind];
  pen.fillRect(x, y, width, height);
}

function box(pen, x, y, width, bar) {
  const height = LANE - 5;
  pen.fillStyle = colours[`t${bar.tint % 8}`];
  if (bar.changeover) hatch(pen, x, y, Math.max(width, 1), height, true);
  else if (!bar.is_old) pen.fillRect(x, y, Math.max(width, 1), height);
  pen.fillStyle = colours.faint;
  if (bar.members?.length) pen.fillRect(x, y + height - 3, width, 1);
  if (width < 3 && !bar.is_critical && !bar.is_old) return;
  pen.strokeStyle = bar.is_critical ? colours.ink : colours.faint;
  pen.lineWidth = bar.is_critical ? 2 : bar.is_old ? 1.2 : 0.6;
  pen.setLineDash(bar.is_old ? [4, 2] : []);
  pen.strokeRect(x + 0.5, y + 0.5, Math.max(width - 1, 0.5), height - 1);
  pen.setLineDash([]);
}

function shade(pen, x, y, width, height, share) {
  Object.assign(pen, { fillStyle: colours.s1, globalAlpha: 0.22 * share });
  pen.fillRect(x, y, width, height);
  pen.globalAlpha = 1;
}

function pause(pen, x, y, width) {
  pen.fillStyle = colours.ink;
  pen.fillRect(x, y + 8, width, 1.5);
}

function fitted(pen, text, room) {
  if (pen.measureText(text).width <= room) return text;
  let kept = text.slice(0, Math.floor(room / 4));
  while (kept && pen.measureText(`${kept}…`).width > room) kept = kept.slice(0, -1);
  return kept.length > 2 ? `${kept}…` : "";
}

function drawBar(pen, bar, y, xOf, width) {
  const left = xOf(bar.start), right = xOf(bar.end), pieces = bar.pieces || [[bar.start, bar.end]];
  const isWanted = matches(bar) && (bar.is_critical || !shown.criticalOnly);
  pen.globalAlpha = isWanted ? 1 : 0.18;
  if (bar.start === bar.end) {
    pen.fillStyle = bar.is_old ? colours.faint : colours.ink;
    pen.fill(new Path2D(`M${left} ${y + 2}l5 6.5l-5 6.5l-5 -6.5z`));
  } else {
    if (pieces.length > 1) pause(pen, left, y, right - left);
    for (const [start, end] of pieces) box(pen, xOf(start), y, xOf(end) - xOf(start), bar);
    const [start, end] = pieces.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
    const from = Math.max(xOf(start), margin) + 4, room = Math.min(xOf(end), width) - from - 2;
    if (room > 14 && !bar.changeover) {
      const keys = bar.name.replace(/^[^[]*\[(.*)\]$/, "$1");
      const text = pen.measureText(bar.name).width <= room ? bar.name : fitted(pen, keys, room);
      pen.fillStyle = bar.is_old ? colours.faint : colours.ink;
      pen.fillText(text, from, y + 9.5);
    }
  }
  pen.globalAlpha = 1;
}

const matches = (bar) => !shown.query || [bar.name, ...bar.members].some((x) => x.toLowerCase().includes(shown.query));
const valueAt = (steps, time) => steps.findLast(([from]) => from <= time)?.[1];

// Rows of the two kinds

function ganttRow([label, lanes, breaks, setups]) {
  const paint = (pen, top, xOf, width) => {
    for (const [start, end, share] of chart.tariff.filter(([a, b]) => b > shown.from && a < shown.to)) {
      shade(pen, xOf(start), top, xOf(end) - xOf(start), lanes.length * LANE + 2, share);
    }
    for (const [spans, isSetup] of [[breaks, false], [setups, true]]) {
      for (const [start, end] of spans.filter(([a, b]) => b > shown.from && a < shown.to)) {
        const [y, height] = isSetup ? [top + 7, LANE - 11] : [top, lanes.length * LANE + 2];
        hatch(pen, xOf(start), y, xOf(end) - xOf(start), height, isSetup);
      }
    }
    lanes.forEach((lane, n) => {
      const y = top + n * LANE + 3.5;
      if (y < -LANE || y > pen.canvas.clientHeight) return;
      for (const bar of lane.map((number) => bars[number])) {
        if (bar.end >= shown.from && bar.start <= shown.to) drawBar(pen, bar, y, xOf, width);
      }
    });
  };
  const describe = (time, y, reach) => {
    const lane = (lanes[Math.floor(y / LANE)] || []).map((number) => bars[number]);
    const near = (by) => lane.find((bar) => bar.start - by <= time && time < bar.end + by);
    const bar = near(0) || near(reach);
    if (bar) return barText(bar);
    for (const [name, spans] of [["setup", setups], ["break", breaks]]) {
      const span = spans.find(([start, end]) => start <= time && time < end);
      if (span) return `${name} on ${label}\n${span.map(timeText).join(" to ")}`;
    }
    const rate = chart.tariff.find(([start, end]) => start <= time && time < end);
    return rate ? `${label}\nrate ${rate[3]} from ${timeText(rate[0])} to ${timeText(rate[1])}` : label;
  };
  return { label, lanes, height: lanes.length * LANE + 2, paint, describe };
}

function barText(bar) {
  const lines = [bar.is_old ? `${bar.name}, as it was` : bar.name];
  lines.push(`${timeText(bar.start)} to ${timeText(bar.end)} (${lengthText(bar.end - bar.start)})`);
  if (bar.changeover) lines.push(bar.changeover);
  if (bar.members.length) lines.push(`of ${bar.members.join(", ")}`);
  if (bar.pieces?.length > 1) lines.push(`in ${bar.pieces.length} pieces`);
  if (bar.mode) lines.push(`mode ${bar.mode}`);
  if (bar.uses) lines.push(`uses ${bar.uses}`);
  if (bar.slack !== null) lines.push(`slack ${lengthText(bar.slack)}`);
  if (bar.is_critical) lines.push("on the critical path");
  return [...lines, bar.change].join("\n").trim();
}

function loadRow([name, isStock, level, limit]) {
  const values = [...level, ...limit].map(([, value]) => value);
  const least = values.reduce((a, b) => Math.min(a, b), 0), most = values.reduce((a, b) => Math.max(a, b), 1);
  const paint = (pen, top, xOf) => {
    const yOf = (value) => top + LOAD - 4 - ((value - least) * (LOAD - 10)) / (most - least);
    const outline = (steps) => {
      const path = new Path2D();
      steps.forEach(([time, value], n) => {
        path.lineTo(xOf(time), yOf(value));
        path.lineTo(xOf(steps[n + 1]?.[0] ?? Math.max(time, chart.end)), yOf(value));
      });
      return path;
    };
    const area = outline([[0, 0], ...level, [chart.end, 0]]);
    pen.fillStyle = colours[isStock ? "t2" : "t0"];
    pen.fill(area);
    pen.strokeStyle = colours.ink;
    pen.lineWidth = 1;
    pen.setLineDash([5, 3]);
    pen.stroke(outline(limit));
    pen.setLineDash([]);
  };
  const describe = (time) => {
    const cap = valueAt(limit, time), amount = `${isStock ? "level" : "load"} ${valueAt(level, time) ?? 0}`;
    return `${name}\n${amount}${cap === undefined ? "" : ` of ${cap}`} at ${timeText(Math.floor(time))}`;
  };
  return { label: name, note: `${least} to ${most}`, height: LOAD, paint, describe };
}

// A scrolling panel of rows under a time axis

class Panel {
  constructor(id, share) {
    Object.assign(this, { frame: element(id), share, rows: [], tops: [0] });
    this.canvas = this.frame.querySelector("canvas");
    this.frame.addEventListener("scroll", redraw);
    this.canvas.addEventListener("pointerleave", () => (element("tip").hidden = true));
    this.canvas.addEventListener("pointerdown", (event) => this.canvas.setPointerCapture(event.pointerId));
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("dblclick", (event) => zoom(0.5, this.timeAt(event.offsetX)));
    this.canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(event.deltaY < 0 ? 0.8 : 1.25, this.timeAt(event.offsetX));
    }, { passive: false });
    this.frame.addEventListener("keydown", (event) => {
      const pace = (shown.to - shown.from) / 5;
      const keys = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2),
        ArrowLeft: () => pan(-pace), ArrowRight: () => pan(pace) };
      keys[event.key]?.();
    });
  }

  fill(rows) {
    this.rows = rows;
    this.tops = [0];
    for (const row of rows) this.tops.push(this.tops.at(-1) + row.height);
    this.frame.firstElementChild.style.height = `${this.tops.at(-1) + AXIS}px`;
    this.frame.scrollTop = 0;
  }

  get scale() { return (this.frame.clientWidth - margin - 10) / (shown.to - shown.from); }

  timeAt(x) { return shown.from + (x - margin) / this.scale; }

  point(event) {
    if (event.buttons) return pan(-event.movementX / this.scale);
    const y = event.offsetY - AXIS + this.frame.scrollTop, tip = element("tip");
    const n = this.tops.findIndex((top) => top > y) - 1, row = this.rows[n];
    tip.hidden = !row || event.offsetY < AXIS;
    if (tip.hidden) return;
    const detail = () => row.describe(this.timeAt(event.offsetX), y - this.tops[n], 5 / this.scale);
    tip.textContent = event.offsetX < margin ? row.label : detail();
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  }

  draw() {
    const height = Math.min(this.tops.at(-1) + AXIS, Math.round(innerHeight * this.share));
    this.frame.style.height = `${height}px`;
    const width = this.frame.clientWidth, pen = sized(this.canvas, width, height), scale = this.scale;
    const xOf = (time) => Math.max(-1e4, Math.min(1e5, margin + (time - shown.from) * scale));
    const marks = ticks(width - margin), offset = AXIS - this.frame.scrollTop;
    this.rows.forEach((row, n) => {
      const top = this.tops[n] + offset;
      if (top > height || top + row.height < 0) return;
      pen.fillStyle = n % 2 ? colours.paper : colours.band;
      pen.fillRect(0, top, width, row.height);
      pen.fillStyle = colours.rule;
      for (const [time] of marks) pen.fillRect(xOf(time), top, 1, row.height);
      pen.fillStyle = colours.ink;
      const y = Math.min(Math.max(top, AXIS) + 12, top + row.height - 12);
      pen.fillText(fitted(pen, row.label, margin - 10), 6, y);
      pen.fillStyle = colours.faint;
      if (row.note) pen.fillText(row.note, 6, top + 28);
      pen.save();
      pen.clip(new Path2D(`M${margin - 1} 0H${width}V${height}H${margin - 1}z`));
      row.paint(pen, top, xOf, width);
      pen.restore();
    });
    pen.fillStyle = colours.paper;
    pen.fillRect(0, 0, width, AXIS);
    pen.fillStyle = colours.faint;
    if (chart.clock) pen.fillText(timeText(Math.floor(shown.from)).slice(0, 10), 6, 12);
    for (const [time, text] of marks) {
      if (xOf(time) + pen.measureText(text).width < width) pen.fillText(text, xOf(time), 12);
    }
  }
}

function sized(canvas, width, height) {
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(pen, { font: FONT, textBaseline: "middle" });
}

// The page

function show(from, span) {
  span = Math.min(chart.end, Math.max(span, Math.min(4, chart.end)));
  shown.from = Math.max(0, Math.min(from, chart.end - span));
  shown.to = shown.from + span;
  redraw();
}

const pan = (by) => show(shown.from + by, shown.to - shown.from);

function zoom(factor, centre = (shown.from + shown.to) / 2) {
  show(centre - (centre - shown.from) * factor, (shown.to - shown.from) * factor);
}

function findNext() {
  const hits = gantt.rows.flatMap((row, n) => row.lanes.flatMap((lane, depth) =>
    lane.filter((number) => matches(bars[number])).map((x) => [bars[x], gantt.tops[n] + depth * LANE])));
  if (!hits.length) return (element("found").textContent = "no such task");
  const [bar, top] = hits[++shown.found % hits.length];
  element("found").textContent = barText(bar).replaceAll("\n", "; ");
  gantt.frame.scrollTop = top - 2 * LANE;
  const span = Math.min(shown.to - shown.from, 12 * (bar.end - bar.start + 1));
  show((bar.start + bar.end - span) / 2, span);
}

let isDue = false;
function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    const style = getComputedStyle(document.body);
    const names = ["paper", "ink", "faint", "rule", "band", "s1", ...[0, 1, 2, 3, 4, 5, 6, 7].map((n) => `t${n}`)];
    colours = Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
    const longest = panels.flatMap((x) => x.rows).reduce((n, row) => Math.max(n, row.label.length), 10);
    margin = Math.min(innerWidth / 4, 7 * longest + 14);
    panels.forEach((panel) => panel.draw());
    for (const key of document.querySelectorAll(".legend canvas")) KEYS[key.dataset.mark](sized(key, 26, 18));
    element("range").textContent = `${timeText(Math.floor(shown.from))} to ${timeText(Math.ceil(shown.to))}`;
  });
}

const KEYS = {
  task: (pen) => box(pen, 1, 0, 24, { tint: 0 }),
  critical: (pen) => box(pen, 1, 0, 24, { tint: 0, is_critical: true }),
  old: (pen) => box(pen, 1, 0, 24, { tint: 0, is_old: true }),
  break: (pen) => hatch(pen, 0, 0, 26, 18, false),
  setup: (pen) => hatch(pen, 0, 4, 26, 11, true),
  changeover: (pen) => box(pen, 1, 0, 24, { tint: 0, changeover: "any" }),
  batch: (pen) => box(pen, 1, 0, 24, { tint: 0, members: ["any"] }),
  tariff: (pen) => shade(pen, 0, 0, 26, 18, 1),
  pause: (pen) => pause(pen, 0, 0, 26),
};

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
element("find").addEventListener("keydown", (event) => event.key === "Enter" && findNext());
element("find").addEventListener("input", (event) => {
  Object.assign(shown, { query: event.target.value.trim().toLowerCase(), found: -1 });
  redraw();
});
addEventListener("resize", redraw);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", redraw);
regroup();
