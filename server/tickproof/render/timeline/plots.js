// Zooms and pans the plots of one picture, by placing their marks again as marks.py and chart.py did.

const SVG = "http://www.w3.org/2000/svg";
const INSET = 28;
const THINNEST = 3;
const TICK_LABEL_ADVANCE = 6.7;

/**
 * @typedef {{ start: number, end: number }} Period
 * @typedef {{ element: SVGElement, needs: number, insteadOf: number, style: string }} Label
 * @typedef {Period & { element: SVGElement, room?: number, labels: Label[], shown: boolean }} Mark
 */

/**
 * As `format_time` in model/times.py.
 * @param {number} ticks
 * @param {string | undefined} tickNs
 */
export function formatTime(ticks, tickNs) {
  if (tickNs === undefined || ticks === 0) return String(BigInt(ticks));
  const digits = String(BigInt(ticks) * BigInt(tickNs));
  const rank = Math.min(3, Math.floor((digits.length - 1) / 3));
  const point = digits.length - 3 * rank;
  const fraction = digits.slice(point).replace(/0+$/, "");
  return `${digits.slice(0, point)}${fraction && "."}${fraction}${["ns", "us", "ms", "s"][rank] ?? ""}`;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function svgElement(tag, attributes) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return element;
}

/**
 * @param {Element} element
 * @param {boolean} shown
 */
function display(element, shown) {
  if (shown) element.removeAttribute("display");
  else element.setAttribute("display", "none");
}

/**
 * @param {SVGElement} element
 * @returns {Mark}
 */
function readMark(element) {
  const { start, end, room } = element.dataset;
  const labels = [...element.querySelectorAll("text")].map((text) => ({
    element: text,
    needs: Number(text.dataset.needs),
    insteadOf: Number(text.dataset.insteadOf ?? Infinity),
    style: text.getAttribute("class") ?? "",
  }));
  const shown = !element.hasAttribute("display");
  return {
    element,
    start: Number(start),
    end: Number(end),
    room: room ? Number(room) : undefined,
    labels,
    shown,
  };
}

export class Plots {
  /**
   * @param {HTMLElement} figure holds the picture's blocks
   * @param {DOMStringMap} facts the data attributes of the picture
   */
  constructor(figure, facts) {
    this.figure = figure;
    this.gutter = Number(facts.gutter);
    this.tickNs = facts.tickNs;
    this.home = { start: Number(facts.start), end: Number(facts.end) };
    this.whole = { start: 0, end: Number(facts.last) };
    this.view = this.home;
    this.width = 0;
    this.marks = [.../** @type {NodeListOf<SVGElement>} */ (figure.querySelectorAll(".mark"))].map(readMark);
  }

  get pixelsPerTick() {
    return (this.width - 2 * INSET) / (this.view.end - this.view.start);
  }

  /** @param {Period} view is kept within the schedule */
  show(view) {
    const length = Math.min(view.end - view.start, this.whole.end);
    const start = Math.max(0, Math.min(view.start, this.whole.end - length));
    this.view = { start, end: start + length };
    this.draw();
  }

  reset() {
    this.view = this.home;
    this.draw();
  }

  /**
   * @param {number} factor above 1 zooms in
   * @param {number} [clientX] the point that stays in place; by default the middle
   */
  zoom(factor, clientX) {
    const { start, end } = this.view;
    const left =
      (this.figure.querySelector(".strip")?.getBoundingClientRect().left ?? 0) + this.gutter + INSET;
    const share =
      clientX === undefined ? 0.5 : Math.min(1, Math.max(0, (clientX - left) / (this.width - 2 * INSET)));
    // Far from 0, floating point cannot tell neighbouring ticks apart.
    const length = Math.max((end - start) / factor, 1, end * 1e-12);
    const from = start + share * (end - start - length);
    this.show({ start: from, end: from + length });
  }

  /** @param {number} pixels toward later times */
  pan(pixels) {
    const ticks = pixels / this.pixelsPerTick;
    this.show({ start: this.view.start + ticks, end: this.view.end + ticks });
  }

  /** @param {Period} period is brought into view at the present zoom */
  reveal(period) {
    const { start, end } = this.view;
    if (period.start >= start && period.end <= end) return;
    const from = (period.start + period.end - (end - start)) / 2;
    this.show({ start: from, end: from + end - start });
  }

  draw() {
    const strip = this.figure.querySelector(".strip");
    if (!strip?.clientWidth) return;
    this.width = Math.max(strip.clientWidth - this.gutter, 4 * INSET);
    for (const plot of this.figure.querySelectorAll(".plot")) plot.setAttribute("width", String(this.width));
    const ticks = this.#ticks();
    for (const axis of this.figure.querySelectorAll(".ticks")) {
      axis.replaceChildren(
        ...ticks.map((time) =>
          Object.assign(svgElement("text", { x: this.#x(time), y: 14 }), {
            textContent: formatTime(time, this.tickNs),
          }),
        ),
      );
    }
    for (const grid of this.figure.querySelectorAll(".grid")) {
      grid.replaceChildren(
        ...ticks.map((time) => svgElement("line", { x1: this.#x(time), x2: this.#x(time), y2: "100%" })),
      );
    }
    for (const mark of this.marks) this.#place(mark);
  }

  /** @param {number} time */
  #x(time) {
    return Math.min(Math.max(INSET + (time - this.view.start) * this.pixelsPerTick, -8), this.width + 8);
  }

  /** @param {Mark} mark */
  #place(mark) {
    const [left, right] = [this.#x(mark.start), this.#x(mark.end)];
    const shown = right >= 0 && left <= this.width;
    if (shown !== mark.shown) display(mark.element, (mark.shown = shown));
    if (!shown) return;
    const width = mark.start < mark.end ? Math.max(right - left, THINNEST) : 0.1;
    mark.element.setAttribute("x", left.toFixed(1));
    mark.element.setAttribute("width", width.toFixed(1));
    const room =
      mark.room === undefined
        ? width
        : Math.min((mark.room - mark.start) * this.pixelsPerTick, 2 * (this.width - left));
    for (const { element, needs, insteadOf, style } of mark.labels) {
      if (style === "tag" || style === "callout" || style === "reading") {
        const middle = Math.min(Math.max(left + width / 2, needs / 2), this.width - needs / 2);
        element.setAttribute("x", String(middle - left));
      }
      display(element, (room >= needs || style === "tag" || style === "callout") && room < insteadOf);
    }
  }

  /** At the smallest round step whose labels do not touch. */
  #ticks() {
    const { start, end } = this.view;
    for (let rank = 0; ; rank++) {
      const step = (1 + (rank % 3) ** 2) * 10 ** Math.floor(rank / 3);
      const last = Math.floor(end / step) * step;
      const widest = Math.max(
        ...[last, Math.max(0, last - step)].map((time) => formatTime(time, this.tickNs).length),
      );
      if (step * this.pixelsPerTick >= Math.max(48, widest * TICK_LABEL_ADVANCE + 20)) {
        const first = Math.ceil(start / step);
        return Array.from(
          { length: Math.round(last / step) - first + 1 },
          (_, index) => (first + index) * step,
        );
      }
    }
  }
}
