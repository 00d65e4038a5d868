// Makes a picture interactive, in the HTML page and in the editor's panel. It never parses text as markup.

import { Plots } from "./plots.js";

const ZOOM_STEP = 1.6;
const PAN_STEP = 80;
const BARS = ".run, .fault, .pending, .window, .limits";

/**
 * @typedef {object} Scene
 * @property {Element | undefined} picture the SVG, which is taken apart
 * @property {{ id: string, title: string }[]} subjects
 * @property {string} subject
 * @property {string} [file] tells equal subjects of different files apart
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function html(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * SVG text cannot wrap, so sentences become HTML.
 * @param {SVGElement} block
 */
function paragraph(block) {
  const pieces = (block.dataset.text ?? "")
    .split("`")
    .map((text, index) => (index % 2 ? html("code", {}, text) : text));
  const sign = block.querySelector(".sign")?.textContent;
  const result = html("p", { className: block.getAttribute("class") ?? "" }, html("span", {}, ...pieces));
  if (sign) result.prepend(html("span", { className: "sign", ariaHidden: "true" }, sign));
  if (block.dataset.statement) result.dataset.statement = block.dataset.statement;
  return result;
}

/** @param {SVGElement} block */
function reflow(block) {
  if (block.matches(".prose")) return paragraph(block);
  if (block.matches(".legend")) return html("div", { className: "legend" }, ...block.children);
  for (const title of block.querySelectorAll(".mark > title")) {
    title.parentElement?.setAttribute("aria-label", title.textContent);
    title.remove();
  }
  if (!block.matches(".lanes")) return html("div", { className: "strip" }, block);
  const ariaLabel = "Timeline. Plus and minus zoom, the arrows pan, N and P step from bar to bar.";
  const strip = html("div", { className: "strip scrolls", tabIndex: 0, role: "group", ariaLabel }, block);
  const fade = () =>
    strip.classList.toggle("has-more", strip.scrollTop + strip.clientHeight < strip.scrollHeight - 2);
  strip.addEventListener("scroll", fade);
  new ResizeObserver(fade).observe(strip);
  return strip;
}

export class Viewer {
  #picker = html("select", { ariaLabel: "What to show" });
  #toolbar = html("div", { className: "toolbar", hidden: true }, this.#picker);
  #notice = html("p", { className: "notice", role: "status", hidden: true });
  #figure = html("main", { className: "figure" });
  #tooltip = html("div", { className: "tooltip", role: "status", hidden: true });
  /** @type {Plots | undefined} */
  #plots;
  /** @type {((statement: string) => void) | undefined} */
  #onStatement;
  #subject = "";
  #dragged = false;

  /**
   * @param {(subject: string) => void} onSubject
   * @param {(statement: string) => void} [onStatement] called on a click on a bar
   */
  constructor(onSubject, onStatement) {
    this.#onStatement = onStatement;
    this.#picker.addEventListener("change", () => {
      onSubject(this.#picker.value);
    });
    this.#addButton("−", "Zoom out", "-");
    this.#addButton("+", "Zoom in", "+");
    this.#addButton("All", "Show the whole schedule", "a");
    this.#addButton("Reset", "Reset the view", "0");
    this.#figure.classList.toggle("linked", onStatement !== undefined);
    this.#listenToPointer();
    this.#listenToKeys();
    new ResizeObserver(() => this.#plots?.draw()).observe(this.#figure);
    document.body.append(this.#toolbar, this.#notice, this.#figure, this.#tooltip);
  }

  /** @param {Scene} scene */
  show({ picture, subjects, subject, file = "" }) {
    const blocks = /** @type {SVGElement | null | undefined} */ (picture?.querySelector(".blocks"));
    this.#picker.replaceChildren(
      ...subjects.map(({ id, title }) => new Option(title, id, false, id === subject)),
    );
    this.#toolbar.hidden = subjects.length === 0;
    this.#tooltip.hidden = true;
    this.#figure.replaceChildren(.../** @type {SVGElement[]} */ ([...(blocks?.children ?? [])]).map(reflow));
    this.#figure.dataset.status = blocks?.dataset.status ?? "";
    this.#figure.classList.toggle("paired", this.#figure.querySelectorAll(".lanes").length > 1);

    // After a save, someone who had zoomed in wants to see the same stretch again.
    const before = this.#plots;
    const kept = file + subject === this.#subject && before?.view !== before?.home ? before?.view : undefined;
    this.#subject = file + subject;
    this.#plots = blocks ? new Plots(this.#figure, blocks.dataset) : undefined;
    if (kept) this.#plots?.show(kept);
    else this.#plots?.draw();
  }

  /**
   * @param {string} text shown above the picture, unless it is empty
   * @param {boolean} stale greys the picture out
   */
  notify(text, stale) {
    this.#notice.textContent = text;
    this.#notice.hidden = text === "";
    this.#figure.classList.toggle("stale", stale);
  }

  /**
   * @param {string} text
   * @param {string} meaning
   * @param {string} key
   */
  #addButton(text, meaning, key) {
    const button = html("button", { title: `${meaning} (${key})`, ariaLabel: meaning }, text);
    button.addEventListener("click", () => this.#move(key));
    this.#toolbar.append(button);
  }

  /**
   * @param {string} key
   * @returns {boolean} whether the key moves the view
   */
  #move(key) {
    const plots = this.#plots;
    if (!plots) return false;
    if (key === "+" || key === "=") plots.zoom(ZOOM_STEP);
    else if (key === "-") plots.zoom(1 / ZOOM_STEP);
    else if (key === "ArrowLeft") plots.pan(-PAN_STEP);
    else if (key === "ArrowRight") plots.pan(PAN_STEP);
    else if (key === "a") plots.show(plots.whole);
    else if (key === "0") plots.reset();
    else return false;
    this.#tooltip.hidden = true;
    return true;
  }

  #listenToKeys() {
    document.addEventListener("keydown", (event) => {
      if (event.ctrlKey || event.metaKey || event.altKey || event.target === this.#picker) return;
      const strip = document.activeElement?.closest(".scrolls") ?? this.#figure.querySelector(".scrolls");
      if (strip && (event.key === "n" || event.key === "p")) this.#step(strip, event.key === "n" ? 1 : -1);
      else if (strip === event.target && event.key === "Enter")
        this.#follow(this.#figure.querySelector(".current"));
      else if (!this.#move(event.key)) return;
      event.preventDefault();
    });
  }

  /**
   * Goes to the next or the previous bar in time.
   * @param {Element} strip
   * @param {number} direction
   */
  #step(strip, direction) {
    const plots = this.#plots;
    if (!plots) return;
    const bars = plots.marks.filter(({ element }) => element.matches(BARS) && strip.contains(element));
    bars.sort((one, other) => one.start - other.start);
    const current = bars.findIndex(({ element }) => element.matches(".current"));
    const bar = current < 0 ? bars.find(({ end }) => end > plots.view.start) : bars[current + direction];
    if (!bar) return;
    this.#figure.querySelector(".current")?.classList.remove("current");
    bar.element.classList.add("current");
    plots.reveal(bar);
    /** @type {HTMLElement} */ (strip).focus();
    bar.element.scrollIntoView({ block: "nearest" });
    const { left, bottom } = bar.element.getBoundingClientRect();
    this.#explain(bar.element, left, bottom);
  }

  #listenToPointer() {
    const figure = this.#figure;
    const onPlot = (/** @type {Event} */ { target }) =>
      target instanceof SVGElement && target.closest(".strip") !== null;
    let anchor = /** @type {number | undefined} */ (undefined);
    figure.addEventListener("pointerdown", (event) => {
      anchor = event.button === 0 && onPlot(event) ? event.clientX : undefined;
      this.#dragged = false;
    });
    figure.addEventListener("pointermove", (event) => {
      if (
        anchor !== undefined &&
        event.buttons === 1 &&
        (this.#dragged || Math.abs(event.clientX - anchor) > 3)
      ) {
        this.#dragged = true;
        this.#tooltip.hidden = true;
        figure.setPointerCapture(event.pointerId);
        this.#plots?.pan(anchor - event.clientX);
        anchor = event.clientX;
      } else {
        this.#explain(
          /** @type {Element} */ (event.target).closest(".mark"),
          event.clientX + 12,
          event.clientY + 12,
        );
      }
    });
    figure.addEventListener("pointerleave", () => (this.#tooltip.hidden = true));
    figure.addEventListener("click", (event) => {
      if (!this.#dragged) this.#follow(/** @type {Element} */ (event.target));
    });
    const onWheel = (/** @type {WheelEvent} */ event) => {
      const sideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
      const zooms = event.ctrlKey || event.metaKey;
      if (!onPlot(event) || !(sideways || zooms)) return;
      event.preventDefault();
      this.#tooltip.hidden = true;
      if (zooms) this.#plots?.zoom(ZOOM_STEP ** Math.max(-1, Math.min(1, -event.deltaY / 50)), event.clientX);
      else this.#plots?.pan(event.deltaX || event.deltaY);
    };
    figure.addEventListener("wheel", onWheel, { passive: false });
  }

  /** @param {Element | null} element */
  #follow(element) {
    const statement = element?.closest("[data-statement]")?.getAttribute("data-statement");
    if (statement) this.#onStatement?.(statement);
  }

  /**
   * @param {Element | null} mark
   * @param {number} x
   * @param {number} y
   */
  #explain(mark, x, y) {
    const tooltip = this.#tooltip;
    tooltip.textContent = mark?.getAttribute("aria-label") ?? "";
    tooltip.hidden = mark === null;
    const { clientWidth, clientHeight } = document.documentElement;
    tooltip.style.left = `${Math.max(4, Math.min(x, clientWidth - tooltip.offsetWidth - 8))}px`;
    tooltip.style.top = `${y + tooltip.offsetHeight + 8 > clientHeight ? y - tooltip.offsetHeight - 24 : y + 4}px`;
  }
}

/** Takes over a page that has a `<section>` for each picture. */
export function showPage() {
  const sections = [...document.querySelectorAll("section")];
  const subjects = sections.map(({ dataset }, index) => ({ id: String(index), title: dataset.title ?? "" }));
  const show = (/** @type {string} */ subject) => {
    const picture = /** @type {Element | undefined} */ (sections[Number(subject)]?.cloneNode(true));
    viewer.show({ picture, subjects: subjects.filter(({ title }) => title), subject });
  };
  const viewer = new Viewer(show);
  for (const section of sections) section.remove();
  viewer.notify(document.body.dataset.note ?? "", false);
  show(String(sections.findIndex((section) => section.hasAttribute("data-chosen"))));
}
