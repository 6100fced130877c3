// Zoom, pan and read-outs for the plots against time. Their data is read back from their own paths.
"use strict";

const SHORTEST_SPAN = 0.05;

// The same choice as `ticks` in time_chart.py, which makes those of the first view.
function ticks(low, high, about) {
  const rough = (high - low) / about;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => size >= rough);
  const found = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) found.push(+(index * step).toFixed(9));
  return found;
}

function element(className, text = "") {
  return Object.assign(document.createElement("span"), { className, textContent: text });
}

class Trace {
  constructor(path, key) {
    this.path = path;
    this.output = key.querySelector("output");
  }

  // Each point is [t, value, whether the line goes on to the next].
  get points() {
    this.parsed ??= this.path.getAttribute("d").split("M").slice(1).flatMap((run) =>
      run.split(" ").map((point, index, all) => [...point.split(",").map(Number), index + 1 < all.length]));
    return this.parsed;
  }

  get hidden() {
    return this.path.classList.contains("off");
  }

  indexBefore(t) {
    let [low, high] = [-1, this.points.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.points[middle][0] <= t) low = middle;
      else high = middle;
    }
    return low;
  }

  between(from, to) {
    return this.points.slice(this.indexBefore(from) + 1, this.indexBefore(to) + 1).map((point) => point[1]);
  }

  readOut(t) {
    const point = t === null ? null : this.points[this.indexBefore(t)];
    this.output.textContent = t === null ? "" : point?.[2] ? ` ${+point[1].toPrecision(4)}` : " –";
  }
}

class Plot {
  constructor(area, axis) {
    this.area = area;
    this.axis = axis;
    this.picture = area.querySelector(".data");
    const [, top, , height] = this.picture.getAttribute("viewBox").split(" ").map(Number);
    this.firstRange = [-top - height, -top];
    this.cursor = area.appendChild(element("cursor"));
    this.cursor.hidden = true;
    this.time = area.parentElement.querySelector("figcaption b").appendChild(element("note"));
    const keys = area.parentElement.querySelectorAll(".key");
    this.traces = [...area.querySelectorAll(".trace")].map((path, index) => {
      keys[index].addEventListener("click", () => {
        keys[index].classList.toggle("off", path.classList.toggle("off"));
        this.draw();
      });
      return new Trace(path, keys[index]);
    });
    this.listen();
  }

  timeAt(event) {
    const box = this.area.getBoundingClientRect();
    const [from, to] = this.axis.view;
    return from + Math.min(Math.max((event.clientX - box.left) / box.width, 0), 1) * (to - from);
  }

  listen() {
    const { area, axis } = this;
    let grabbed = null;
    area.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      grabbed = { t: this.timeAt(event), x: event.clientX, pans: event.shiftKey };
      area.setPointerCapture(event.pointerId);
    });
    area.addEventListener("pointermove", (event) => {
      const t = this.timeAt(event);
      if (grabbed?.pans) axis.show(...axis.view.map((edge) => edge + grabbed.t - t));
      else axis.point(t, grabbed?.t ?? t);
    });
    area.addEventListener("pointerup", (event) => {
      const t = this.timeAt(event);
      if (grabbed && !grabbed.pans && Math.abs(event.clientX - grabbed.x) > 4) {
        axis.show(Math.min(t, grabbed.t), Math.max(t, grabbed.t));
      }
      grabbed = null;
      axis.point(null);
    });
    area.addEventListener("pointercancel", () => (grabbed = null));
    area.addEventListener("pointerleave", () => axis.point(null));
    area.addEventListener("dblclick", () => axis.show(...axis.whole));
    area.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      const t = this.timeAt(event);
      axis.show(...axis.view.map((edge) => t + (edge - t) * (event.deltaY > 0 ? 1.25 : 0.8)));
    }, { passive: false });
  }

  range() {
    const shown = this.traces.filter((trace) => !trace.hidden);
    if (!this.axis.zoomed && shown.length === this.traces.length) return this.firstRange;
    const values = shown.flatMap((trace) => trace.between(...this.axis.view));
    if (values.length === 0) return this.firstRange;
    const low = values.reduce((a, b) => Math.min(a, b));
    const high = values.reduce((a, b) => Math.max(a, b));
    const half = 0.55 * Math.max(high - low, Number(this.area.dataset.least));
    return [(low + high) / 2 - half, (low + high) / 2 + half];
  }

  draw() {
    const [from, to] = this.axis.view;
    const [low, high] = this.range();
    this.picture.setAttribute("viewBox", `${from} ${-high} ${to - from} ${high - low}`);
    this.area.querySelector(".backdrop").setAttribute("viewBox", `${from} 0 ${to - from} 1`);
    const labels = [];
    for (const t of ticks(from, to, 10)) {
      labels.push(element("x", `${t} s`));
      labels.at(-1).style.left = this.axis.share(t - from);
    }
    for (const value of ticks(low, high, 5)) {
      labels.push(element("y", value));
      labels.at(-1).style.bottom = `${(100 * (value - low)) / (high - low)}%`;
    }
    this.area.querySelector(".ticks").replaceChildren(...labels);
  }

  point(t, other) {
    this.cursor.hidden = t === null;
    this.time.textContent = t === null ? "" : ` at ${t.toFixed(2)} s`;
    for (const trace of this.traces) trace.readOut(t);
    if (t === null) return;
    this.cursor.style.left = this.axis.share(Math.min(t, other) - this.axis.view[0]);
    this.cursor.style.width = this.axis.share(Math.abs(t - other));
  }
}

class Axis {
  constructor(stack) {
    this.view = this.whole = [Number(stack.dataset.from), Number(stack.dataset.to)];
    this.plots = [];
    this.stages = [];
  }

  add(stack) {
    this.plots.push(...[...stack.querySelectorAll(".plot")].map((area) => new Plot(area, this)));
    for (const stage of stack.querySelectorAll(".stages span")) {
      const [from, to] = [Number(stage.dataset.from), Number(stage.dataset.to)];
      stage.addEventListener("click", () => this.show(from - (to - from) / 10, to + (to - from) / 10));
      this.stages.push(stage);
    }
  }

  get zoomed() {
    return this.view[1] - this.view[0] < this.whole[1] - this.whole[0] - 1e-6;
  }

  share(duration) {
    return `${(100 * duration) / (this.view[1] - this.view[0])}%`;
  }

  show(from, to) {
    const [first, last] = this.whole;
    const span = Math.min(Math.max(to - from, SHORTEST_SPAN), last - first);
    const start = Math.max(Math.min(from, last - span), first);
    this.view = [start, start + span];
    for (const plot of this.plots) plot.draw();
    for (const stage of this.stages) {
      const begins = Math.max(Number(stage.dataset.from), start);
      const ends = Math.min(Number(stage.dataset.to), start + span);
      stage.hidden = ends <= begins;
      Object.assign(stage.style, { left: this.share(begins - start), width: this.share(ends - begins) });
    }
  }

  point(t, other) {
    for (const plot of this.plots) plot.point(t, other);
  }
}

const axes = new Map();
for (const stack of document.querySelectorAll(".stack")) {
  if (!axes.has(stack.dataset.axis)) axes.set(stack.dataset.axis, new Axis(stack));
  axes.get(stack.dataset.axis).add(stack);
}
for (const link of document.querySelectorAll("a.time")) {
  const t = Number(link.dataset.t);
  link.addEventListener("click", () => axes.get(link.dataset.axis)?.show(t - 2, t + 2));
}
for (const link of document.querySelectorAll("a.flight")) {
  link.addEventListener("click", () => (document.querySelector(link.getAttribute("href")).open = true));
}
document.body.classList.add("live");
