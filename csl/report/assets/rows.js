// Rows of bars and rows of loads: how each is painted, and what it says when pointed at.

const links = bars.map(() => ({ before: [], after: [] }));
for (const [first, second] of chart.links) {
  links[first].after.push(second);
  links[second].before.push(first);
}
bars.forEach((bar, number) => (bar.number = number));

const isLate = (bar) => bar.due !== null && bar.due < bar.end;
const matches = (bar) =>
  !shown.query || (bar.words ??= [bar.name, ...bar.members, ...bar.cells].join("\n").toLowerCase()).includes(shown.query);
const isWanted = (bar) =>
  matches(bar) && (bar.is_critical || !shown.criticalOnly) && (!shown.chosen || shown.linked.has(bar.number));
const valueAt = (steps, time) => steps.findLast(([from]) => from <= time)?.[1];

function ganttRow([label, lanes, breaks, setups, utilisation, speeds]) {
  const paint = (pen, top, xOf, width, height) => {
    const first = timeOf(shown.from), last = timeOf(shown.to);
    const isInView = ([start, end]) => end > first && start < last && positionOf(end) > positionOf(start);
    for (const [start, end, share] of chart.tariff.filter(isInView)) {
      shade(pen, xOf(start), top, xOf(end) - xOf(start), lanes.length * LANE + 2, share);
    }
    for (const [start, end, speed] of speeds.filter(isInView)) {
      speedLine(pen, xOf(start), top, xOf(end) - xOf(start), lanes.length * LANE + 2, speed < 1);
    }
    for (const [spans, isSetup] of [[breaks, false], [setups, true]]) {
      for (const [start, end] of spans.filter(isInView)) {
        const [y, depth] = isSetup ? [top + 7, LANE - 11] : [top, lanes.length * LANE + 2];
        hatch(pen, xOf(start), y, xOf(end) - xOf(start), depth, isSetup);
      }
    }
    lanes.forEach((lane, n) => {
      const y = top + n * LANE + 3.5;
      if (y < -LANE || y > height) return;
      for (const number of lane) {
        const bar = bars[number], due = bar.due ?? bar.end;
        if (Math.max(bar.end, due) >= first && Math.min(bar.start, due) <= last) drawBar(pen, bar, y, xOf, width);
      }
    });
  };
  const barAt = (time, y, reach) => {
    const lane = (lanes[Math.floor(y / LANE)] || []).map((number) => bars[number]);
    const near = (by) => lane.find((bar) => bar.start - by <= time && time < bar.end + by);
    return near(0) || near(reach);
  };
  const describe = (time, y, reach) => {
    const bar = barAt(time, y, reach);
    const speed = speeds.find(([start, end]) => start <= time && time < end);
    const speedText = speed ? `\n${label} runs at ${Math.round(100 * speed[2])}% here` : "";
    if (bar) return barText(bar) + speedText;
    for (const [name, spans] of [["setup", setups], ["break", breaks]]) {
      const span = spans.find(([start, end]) => start <= time && time < end);
      if (span) return `${name} on ${label}\n${span.map(timeText).join(" to ")}`;
    }
    if (speed) return speedText.trim();
    const rate = chart.tariff.find(([start, end]) => start <= time && time < end);
    return rate ? `${label}\nrate ${rate[3]} from ${timeText(rate[0])} to ${timeText(rate[1])}` : label;
  };
  const share = utilisation === null ? "" : `${Math.round(100 * utilisation)}%`;
  return { label, lanes, share, height: lanes.length * LANE + 2, paint, describe, barAt };
}

function barText(bar) {
  const lines = [bar.is_old ? `${bar.name}, as it was` : bar.name];
  lines.push(`${timeText(bar.start)} to ${timeText(bar.end)} (${lengthText(bar.end - bar.start)})`);
  if (bar.changeover) lines.push(bar.changeover);
  if (bar.members.length) lines.push(`of ${bar.members.join(", ")}`);
  if (bar.pieces?.length > 1) lines.push(`in ${bar.pieces.length} pieces`);
  if (bar.mode) lines.push(`mode ${bar.mode}`);
  if (bar.uses) lines.push(`uses ${bar.uses}`);
  if (bar.takes_over) lines.push(`taken over from ${bar.takes_over}`);
  if (bar.turns) lines.push(`turns: ${bar.turns}`);
  if (bar.slack !== null) lines.push(`slack ${lengthText(bar.slack)}`);
  if (bar.is_critical) lines.push("on the critical path");
  if (bar.due !== null) {
    lines.push(`due ${timeText(bar.due)}${isLate(bar) ? `, late by ${lengthText(bar.end - bar.due)}` : ""}`);
  }
  const isNew = (cell, n) => cell && !lines.some((line) => line.startsWith(`${chart.header[n]} ${cell}`));
  bar.cells.forEach((cell, n) => isNew(cell, n) && lines.push(`${chart.header[n]}: ${cell}`));
  return [...lines, bar.change].join("\n").trim();
}

function loadRow([name, isStock, level, limit, isTally]) {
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
    const cap = valueAt(limit, time), amount = `${isStock ? "level" : isTally ? "worked" : "load"} ${valueAt(level, time) ?? 0}`;
    return `${name}\n${amount}${cap === undefined ? "" : ` of ${cap}`} at ${timeText(Math.floor(time))}`;
  };
  return { label: name, note: `${least} to ${most}`, height: LOAD, paint, describe };
}
