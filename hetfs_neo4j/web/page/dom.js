// Helpers that build elements and move the focus. Text from the graph only ever becomes a text node, never markup.

/** @typedef {Node | string | false | undefined} Child A child that is false, undefined or "" is left out. */
/** @typedef {Record<string, string | false | ((event: Event) => void)>} Attributes */

/**
 * Create an element with attributes and children.
 * @param {string} tag
 * @param {Attributes} attributes A function becomes the listener for the event of that name. False sets nothing.
 * @param {Child[]} children
 */
export function make(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false) element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

/**
 * Replace an element's children, and return the element. If one of its controls had the focus, the new control at the
 * same position gets it, or else the nearest focusable ancestor.
 * @param {HTMLElement} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  const controls = () => /** @type {HTMLElement[]} */ ([...element.querySelectorAll("a, button, input")]);
  const position = controls().findIndex((control) => control === document.activeElement);
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
  if (position >= 0) {
    const successor = controls()[position] ?? controls().at(-1) ?? element.closest("[tabindex]");
    successor?.focus({ preventScroll: true });
  }
  return element;
}

/**
 * Return the first element that matches a CSS selector. The caller knows that there is one.
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} within
 */
export function select(selector, within = document) {
  return /** @type {T} */ (within.querySelector(selector));
}

/**
 * Create a span of small grey text.
 * @param {Child[]} children
 */
export function faint(...children) {
  return make("span", { class: "faint" }, ...children);
}

/**
 * Create a small rounded button.
 * @param {Child[]} content
 * @param {() => void} click
 * @param {Attributes} attributes
 */
export function chip(content, click, attributes = {}) {
  return make("button", { type: "button", class: "chip", click, ...attributes }, ...content);
}

/**
 * Create a chip that shows a chosen item, and removes it when clicked.
 * @param {string} text
 * @param {() => void} remove
 */
export function removableChip(text, remove) {
  return chip([`${text}  ✕`], remove, { "aria-label": `Remove ${text}` });
}

/**
 * Create a box with an error, a warning, or the reason why there are no results.
 * @param {"error" | "note" | "empty"} kind
 * @param {Child[]} children
 */
export function message(kind, ...children) {
  return make("div", { class: `message ${kind}`, role: kind === "error" ? "alert" : "status" }, ...children);
}

/**
 * Create a table cell.
 * @param {string} className
 * @param {Child[]} children
 */
export function cell(className, ...children) {
  return make("td", { class: className }, ...children);
}

/**
 * Create a table with a header row.
 * @param {[className: string, heading: string][]} columns
 * @param {HTMLElement[]} rows
 */
export function table(columns, rows, className = "") {
  const head = make("tr", {}, ...columns.map(([kind, text]) => make("th", { class: kind, scope: "col" }, text)));
  return make("table", { class: className }, make("thead", {}, head), make("tbody", {}, ...rows));
}

/**
 * Pass the text of a form's input to `accept` on submit. Clear the input if `accept` returns true, unless the user
 * has typed on in the meantime.
 * @param {HTMLElement} form
 * @param {(text: string) => boolean | Promise<boolean>} accept
 */
export function onSubmitText(form, accept) {
  /** @type {HTMLInputElement} */
  const input = select("input", form);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const typed = input.value;
    if (typed.trim() && (await accept(typed.trim())) && input.value === typed) input.value = "";
  });
}

/**
 * Scroll a card to the top of the window, unless it already starts in the window's upper half.
 * @param {HTMLElement} card
 */
export function reveal(card) {
  const { top } = card.getBoundingClientRect();
  if (top < 0 || top > innerHeight / 2) card.scrollIntoView({ block: "start" });
}

/**
 * Put the SVG text `source` from the server into a visible frame, cropped to its shapes. The server has escaped every
 * name. Returns the picture's natural width in pixels.
 * @param {HTMLElement} frame
 * @param {string} source
 */
export function showPicture(frame, source) {
  fill(frame, select("svg", new DOMParser().parseFromString(source, "text/html")));
  const svg = /** @type {SVGSVGElement} */ (frame.firstElementChild);
  const { x, y, width, height } = svg.getBBox();
  if (!width) return 0;
  svg.setAttribute("viewBox", `${x - 8} ${y - 8} ${width + 16} ${height + 16}`);
  svg.setAttribute("width", String(width + 16));
  svg.style.minWidth = `${0.6 * width}px`; // a narrow frame scrolls before the text gets too small
  frame.scrollLeft = (frame.scrollWidth - frame.clientWidth) / 2;
  return width + 16;
}
