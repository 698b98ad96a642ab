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

function speedLine(pen, x, y, width, height, isSlow) {
  pen.fillStyle = isSlow ? colours.s3 : colours.s2;
  pen.fillRect(x, isSlow ? y + height - 3 : y, width, 3);
}

function handover(pen, x, y) {
  pen.fillStyle = colours.ink;
  pen.fill(new Path2D(`M${x} ${y + 3.5}l5 5l-5 5z`));
}

function pause(pen, x, y, width) {
  pen.fillStyle = colours.ink;
  pen.fillRect(x, y + 8, width, 1.5);
}

function dueMark(pen, x, y, isMissed) {
  pen.fillStyle = isMissed ? colours.late : colours.ink;
  pen.fill(new Path2D(`M${x - 3.5} ${y - 3}h7l-3.5 6z`));
}

function overrun(pen, from, y, to) {
  pen.fillStyle = colours.late;
  pen.fillRect(from, y + LANE - 8, Math.max(to - from, 2), 4);
}

function nowLine(pen, x, height) {
  pen.fillStyle = colours.s0;
  pen.fillRect(x - 1, 0, 2, height);
}

function arrow(pen, [x1, y1], [x2, y2]) {
  Object.assign(pen, { strokeStyle: colours.ink, fillStyle: colours.ink, lineWidth: 1.5 });
  pen.stroke(new Path2D(`M${x1} ${y1}C${x1 + 24} ${y1} ${x2 - 30} ${y2} ${x2 - 5} ${y2}`));
  pen.fill(new Path2D(`M${x2} ${y2}l-7 -4v8z`));
}

function fitted(pen, text, room) {
  if (pen.measureText(text).width <= room) return text;
  let kept = text.slice(0, Math.floor(room / 4));
  while (kept && pen.measureText(`${kept}…`).width > room) kept = kept.slice(0, -1);
  return kept.length > 2 ? `${kept}…` : "";
}

function drawBar(pen, bar, y, xOf, width) {
  const left = xOf(bar.start), right = xOf(bar.end), pieces = bar.pieces || [[bar.start, bar.end]];
  pen.globalAlpha = isWanted(bar) ? 1 : 0.18;
  if (bar.start === bar.end) {
    pen.fillStyle = bar.is_old ? colours.faint : colours.ink;
    pen.fill(new Path2D(`M${left} ${y + 2}l5 6.5l-5 6.5l-5 -6.5z`));
  } else {
    if (pieces.length > 1) pause(pen, left, y, right - left);
    for (const [start, end] of pieces) box(pen, xOf(start), y, xOf(end) - xOf(start), bar);
    if (bar.takes_over && right - left > 3) handover(pen, left, y);
    const [start, end] = pieces.reduce((a, b) => (b[1] - b[0] > a[1] - a[0] ? b : a));
    const from = Math.max(xOf(start), margin) + (bar.takes_over ? 8 : 4), room = Math.min(xOf(end), width) - from - 2;
    if (room > 14 && !bar.changeover) {
      const keys = bar.name.replace(/^[^[]*\[(.*)\]$/, "$1");
      const text = pen.measureText(bar.name).width <= room ? bar.name : fitted(pen, keys, room);
      pen.fillStyle = bar.is_old ? colours.faint : colours.ink;
      pen.fillText(text, from, y + 9.5);
    }
  }
  if (isLate(bar)) overrun(pen, Math.max(left, xOf(bar.due)), y, right);
  if (bar.due !== null && (bar === shown.chosen || right - left > 3)) dueMark(pen, xOf(bar.due), y, isLate(bar));
  pen.globalAlpha = 1;
}

const KEYS = {
  task: (pen) => box(pen, 1, 0, 24, { tint: 0 }),
  critical: (pen) => box(pen, 1, 0, 24, { tint: 0, is_critical: true }),
  old: (pen) => box(pen, 1, 0, 24, { tint: 0, is_old: true }),
  break: (pen) => hatch(pen, 0, 0, 26, 18, false),
  setup: (pen) => hatch(pen, 0, 4, 26, 11, true),
  changeover: (pen) => box(pen, 1, 0, 24, { tint: 0, changeover: "any" }),
  batch: (pen) => box(pen, 1, 0, 24, { tint: 0, members: ["any"] }),
  handover: (pen) => handover(pen, 10, 0),
  slow: (pen) => speedLine(pen, 0, 0, 26, 16, true),
  fast: (pen) => speedLine(pen, 0, 2, 26, 16, false),
  tariff: (pen) => shade(pen, 0, 0, 26, 18, 1),
  due: (pen) => dueMark(pen, 13, 9, false),
  late: (pen) => overrun(pen, 1, -6, 25),
  now: (pen) => nowLine(pen, 13, 18),
  pause: (pen) => pause(pen, 0, 0, 26),
};
