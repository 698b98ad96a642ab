// The chart's data, and how its times read and where they lie. The scripts are joined into one.
"use strict";
const element = (id) => document.getElementById(id);
const chart = JSON.parse(element("data").textContent);
const bars = chart.bars.map((cells) => Object.fromEntries(chart.fields.map((f, n) => [f, cells[n]])));
const LANE = 22, AXIS = 24, LOAD = 54, DAY = 86400, FONT = "12px system-ui, sans-serif";
// `from` and `to` are positions, which are times with any hidden hours taken out.
const shown = { from: 0, to: chart.end, query: "", found: -1, criticalOnly: false, chosen: null };
let colours = {}, margin = 0, hidden = [];

// The number of leading items that pass the test.
function countWhile(items, test) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (test(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low;
}

function hide(spans) {
  let before = 0;
  hidden = spans.map(([start, end]) => {
    before += end - start;
    return { start, end, position: end - before };
  });
}

function positionOf(time) {
  const span = hidden[countWhile(hidden, (x) => x.start <= time) - 1];
  return span ? span.position + Math.max(0, time - span.end) : time;
}

function timeOf(position) {
  const span = hidden[countWhile(hidden, (x) => x.position <= position) - 1];
  return span ? span.end + position - span.position : position;
}

const ahead = (time) => chart.clock?.changes.findLast(([from]) => from <= time)?.[1] ?? 0;
const dateOf = (time) => new Date((chart.clock.start + time * chart.clock.seconds + ahead(time)) * 1000);

function timeText(time) {
  if (!chart.clock || isNaN(dateOf(time))) return String(time);
  return dateOf(time).toISOString().slice(0, chart.clock.letters).replace("T", " ");
}

function lengthText(units) {
  if (!chart.clock) return String(units);
  let rest = Math.round(units * chart.clock.seconds);
  const parts = [[DAY, "d"], [3600, "h"], [60, "min"], [1, "s"]].map(([size, name]) => {
    const count = Math.floor(rest / size);
    rest -= count * size;
    return count ? `${count} ${name}` : "";
  });
  return parts.filter(Boolean).join(" ") || "0";
}

function ticks(width) {
  const clock = chart.clock || { start: 0, seconds: 1 }, span = shown.to - shown.from;
  const least = Math.max(1, (span * 90) / width) * clock.seconds;
  const round = [1, 2, 5, 10].map((n) => n * 10 ** Math.floor(Math.log10(least)));
  const step = [...(chart.clock ? chart.steps : []), ...round].find((size) => size >= least);
  const monday = chart.clock ? 4 * DAY : 0, from = timeOf(shown.from), last = timeOf(shown.to), marks = [];
  const first = Math.ceil((clock.start + from * clock.seconds + ahead(from) - monday) / step) * step + monday;
  for (let n = 0; n < 5000; n++) {
    const at = first + n * step, rough = (at - clock.start) / clock.seconds;
    const time = rough - ahead(rough - ahead(rough) / clock.seconds) / clock.seconds;
    if (time > last) break;
    const isDay = Boolean(chart.clock) && at % DAY === 0, previous = marks.at(-1);
    // Where hidden hours crowd the marks, a day's goes before an hour's, and a later before an earlier.
    const isCrowded = previous && ((positionOf(time) - positionOf(previous[0])) * width) / span < 70;
    if (!isDay && (timeOf(positionOf(time)) - time > 1e-6 || isCrowded)) continue;
    if (isCrowded) marks.pop();
    marks.push([time, chart.clock ? tickText(time, isDay, step) : String(time)]);
  }
  return marks;
}

function tickText(time, isMidnight, step) {
  const date = dateOf(time + 1e-6);
  if (isNaN(date)) return "";
  if (!isMidnight) return date.toISOString().slice(11, step < 60 ? 19 : 16);
  return date.toUTCString().slice(step < 28 * DAY ? 0 : 5, step < 28 * DAY ? 11 : 16).replace(",", "");
}
