// A scrolling panel of rows under a time axis. It draws only what is in view, so size costs nothing.

class Panel {
  constructor(id, share) {
    Object.assign(this, { frame: element(id), share, rows: [], tops: [0] });
    this.canvas = this.frame.querySelector("canvas");
    this.frame.addEventListener("scroll", redraw);
    this.canvas.addEventListener("pointerleave", () => (element("tip").hidden = true));
    this.canvas.addEventListener("pointerdown", (event) => {
      this.canvas.setPointerCapture(event.pointerId);
      this.pressedAt = event.clientX;
    });
    this.canvas.addEventListener("click", (event) => {
      const [row, y] = this.rowAt(event.offsetY);
      if (Math.abs(event.clientX - this.pressedAt) > 3 || !row?.barAt) return;
      choose(row.barAt(this.timeAt(event.offsetX), y, 5 / this.scale));
    });
    this.canvas.addEventListener("pointermove", (event) => this.point(event));
    this.canvas.addEventListener("dblclick", (event) => zoom(0.5, this.positionAt(event.offsetX)));
    this.canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(event.deltaY < 0 ? 0.8 : 1.25, this.positionAt(event.offsetX));
    }, { passive: false });
    this.frame.addEventListener("keydown", (event) => {
      const pace = (shown.to - shown.from) / 5;
      const keys = { "+": () => zoom(0.5), "=": () => zoom(0.5), "-": () => zoom(2),
        ArrowLeft: () => pan(-pace), ArrowRight: () => pan(pace), Escape: () => choose(null) };
      keys[event.key]?.();
    });
  }

  fill(rows) {
    this.rows = rows;
    this.tops = [0];
    for (const row of rows) this.tops.push(this.tops.at(-1) + row.height);
    // Where each bar first stands, for its links.
    this.places = new Map();
    rows.forEach((row, n) => row.lanes?.forEach((lane, depth) => {
      for (const number of lane) if (!this.places.has(number)) this.places.set(number, this.tops[n] + depth * LANE + 12);
    }));
    this.longest = rows.reduce((n, row) => Math.max(n, row.label.length + (row.share ? 5 : 0)), 10);
    this.frame.firstElementChild.style.height = `${this.tops.at(-1) + AXIS}px`;
    this.frame.scrollTop = 0;
  }

  get scale() { return (this.frame.clientWidth - margin - 10) / (shown.to - shown.from); }

  positionAt(x) { return shown.from + (x - margin) / this.scale; }

  timeAt(x) { return timeOf(this.positionAt(x)); }

  rowAt(offset) {
    const y = offset - AXIS + this.frame.scrollTop, n = countWhile(this.tops, (top) => top <= y) - 1;
    return offset < AXIS ? [] : [this.rows[n], y - this.tops[n]];
  }

  point(event) {
    if (event.buttons) return pan(-event.movementX / this.scale);
    const [row, y] = this.rowAt(event.offsetY), tip = element("tip");
    tip.hidden = !row;
    if (tip.hidden) return;
    const detail = () => row.describe(this.timeAt(event.offsetX), y, 5 / this.scale);
    tip.textContent = event.offsetX < margin ? `${row.label}${row.share ? `\nbusy ${row.share} of its open time` : ""}` : detail();
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
  }

  draw() {
    const height = Math.min(this.tops.at(-1) + AXIS, Math.round(innerHeight * this.share));
    this.frame.style.height = `${height}px`;
    const width = this.frame.clientWidth;
    this.paint(sized(this.canvas, width, height), width, height, this.frame.scrollTop);
  }

  // A picture for each page, with whole rows under an axis of its own.
  print() {
    const pictures = [];
    for (let top = 0; top < this.tops.at(-1) && pictures.length < MOST_PAGES; ) {
      const fitting = this.tops[countWhile(this.tops, (x) => x <= top + PRINTED.height - AXIS) - 1];
      const bottom = fitting > top ? fitting : top + PRINTED.height - AXIS, canvas = document.createElement("canvas");
      this.paint(sized(canvas, PRINTED.width, bottom - top + AXIS, 2), PRINTED.width, bottom - top + AXIS, top);
      canvas.removeAttribute("style");
      pictures.push(canvas);
      top = bottom;
    }
    const rest = pictures.length < MOST_PAGES ? [] : [`Only the first ${MOST_PAGES} pages of rows are printed.`];
    this.frame.nextElementSibling.replaceChildren(...pictures, ...rest);
  }

  paint(pen, width, height, scrolled) {
    const scale = (width - margin - 10) / (shown.to - shown.from);
    const xOf = (time) => Math.max(-1e4, Math.min(1e5, margin + (positionOf(time) - shown.from) * scale));
    const marks = ticks(width - margin), offset = AXIS - scrolled;
    const clipped = (paint) => {
      pen.save();
      pen.clip(new Path2D(`M${margin - 1} 0H${width}V${height}H${margin - 1}z`));
      paint();
      pen.restore();
    };
    const first = Math.max(0, countWhile(this.tops, (top) => top <= scrolled) - 1);
    for (let n = first; n < this.rows.length && this.tops[n] + offset < height; n++) {
      const row = this.rows[n], top = this.tops[n] + offset;
      pen.fillStyle = n % 2 ? colours.paper : colours.band;
      pen.fillRect(0, top, width, row.height);
      pen.fillStyle = colours.rule;
      for (const [time] of marks) pen.fillRect(xOf(time), top, 1, row.height);
      pen.fillStyle = colours.ink;
      const y = Math.min(Math.max(top, AXIS) + 12, top + row.height - 12);
      pen.fillText(fitted(pen, row.label, margin - (row.share ? 44 : 10)), 6, y);
      pen.fillStyle = colours.faint;
      if (row.share) pen.fillText(row.share, margin - 6 - pen.measureText(row.share).width, y);
      if (row.note) pen.fillText(row.note, 6, top + 28);
      clipped(() => row.paint(pen, top, xOf, width, height));
    }
    clipped(() => {
      if (chart.now !== null) nowLine(pen, xOf(chart.now), height);
      for (const [a, b] of shown.chosen ? shown.arrows : []) {
        if (!this.places.has(a) || !this.places.has(b)) continue;
        arrow(pen, [xOf(bars[a].end), this.places.get(a) + offset], [xOf(bars[b].start), this.places.get(b) + offset]);
      }
    });
    pen.fillStyle = colours.paper;
    pen.fillRect(0, 0, width, AXIS);
    pen.fillStyle = colours.faint;
    if (chart.clock) pen.fillText(timeText(Math.floor(timeOf(shown.from))).slice(0, 10), 6, 12);
    for (const [time, text] of marks) {
      if (xOf(time) + pen.measureText(text).width < width) pen.fillText(text, xOf(time), 12);
    }
  }
}

const PRINTED = { width: 1100, height: 560 }, MOST_PAGES = 40;

function sized(canvas, width, height, ratio = devicePixelRatio) {
  Object.assign(canvas, { width: width * ratio, height: height * ratio });
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = canvas.getContext("2d");
  pen.scale(ratio, ratio);
  return Object.assign(pen, { font: FONT, textBaseline: "middle" });
}
