// The path builder, in which a path is put together by clicking through the picture of the schema.

import { chip, fill, reveal, select, showPicture } from "./dom.js";
import { graph } from "./graph.js";
import { addPath } from "./paths.js";

/** @typedef {import("./graph.js").Step} Step */

const card = select("#builder");
const picture = select("#builder-schema");
const openButton = select("#build");
const stepButtons = select("#steps");
/** @type {import("./graph.js").Label | undefined} */
let startLabel;
/** @type {Step[]} The steps taken so far. */
let draft = [];

/** Return the label at which the path being built ends, or its start label while it has no step. */
function currentLabel() {
  return graph.labels.find(({ label }) => label === draft.at(-1)?.to) ?? startLabel;
}

/**
 * Return the steps that a click on a shape of the schema picture could add to the path being built: those to the
 * shape's label, or those along the shape's relation.
 * @param {SVGElement} shape
 */
function stepsForShape({ dataset: { label, type, a, b } }) {
  const current = currentLabel();
  const joinsBothEnds = (/** @type {Step} */ { to }) =>
    (current?.label === a && to === b) || (current?.label === b && to === a);
  return (current?.steps ?? []).filter((step) => step.to === label || (step.type === type && joinsBothEnds(step)));
}

/** Return the text of the path being built. If `mirrored`, the same steps then lead back to the start. */
function draftText(mirrored = false) {
  const wayBack = mirrored ? draft.map((step) => step.back).reverse() : [];
  return [startLabel?.text, ...draft.map((step) => step.text), ...wayBack].join("");
}

/**
 * Show a button for each of these steps, which appends the step to the path being built.
 * @param {Step[]} steps
 */
function offerSteps(steps) {
  fill(stepButtons, ...steps.map((step) => chip([step.text], () => setDraft([...draft, step]))));
}

/**
 * Set the steps of the path being built, and update the schema picture and the buttons to match.
 * @param {Step[]} steps
 */
function setDraft(steps) {
  draft = steps;
  for (const shape of /** @type {NodeListOf<SVGElement>} */ (picture.querySelectorAll("[data-label], [data-type]"))) {
    shape.classList.toggle("open", stepsForShape(shape).length > 0);
    shape.classList.toggle("here", shape.dataset.label === currentLabel()?.label);
  }
  select("#draft").textContent = draftText();
  offerSteps(currentLabel()?.steps ?? []);
  for (const id of ["#add-mirrored", "#add-draft", "#undo"]) select(id).toggleAttribute("disabled", !draft.length);
  const backAtStart = draft.length > 0 && currentLabel() === startLabel;
  select("#add-draft").classList.toggle("main", backAtStart);
  select("#add-mirrored").classList.toggle("main", !backAtStart);
}

/** Move the keyboard focus to the first button that adds a step, or to the path builder's card if there is none. */
function focusFirstStep() {
  (stepButtons.querySelector("button") ?? card).focus({ preventScroll: true });
}

/** Show the card in which the user builds a meta-path step by step, starting with an empty path. */
function openBuilder() {
  card.hidden = false;
  openButton.ariaExpanded = "true";
  showPicture(picture, graph.svg);
  setDraft([]);
  focusFirstStep();
  reveal(card);
}

/** Hide the card for building a meta-path, and return the focus to the button that opens it, if that is visible. */
function closeBuilder() {
  card.hidden = true;
  openButton.ariaExpanded = "false";
  (openButton.checkVisibility() ? openButton : select("#similar summary")).focus();
}

/**
 * Set the label that built paths start at. If that changes the label, the steps taken so far are dropped.
 * @param {string | null} name
 */
export function setBuilderStart(name) {
  if (name === startLabel?.label) return;
  startLabel = graph.labels.find(({ label }) => label === name);
  setDraft([]);
}

picture.addEventListener("click", (event) => {
  const shape = /** @type {SVGElement | null} */ (/** @type {Element} */ (event.target).closest(".open"));
  const steps = shape ? stepsForShape(shape) : [];
  if (steps.length === 1) setDraft([...draft, ...steps]);
  else if (steps.length) {
    offerSteps(steps);
    stepButtons.prepend("By which relation?");
  }
});
openButton.addEventListener("click", () => (card.hidden ? openBuilder() : closeBuilder()));
select("#close-builder").addEventListener("click", closeBuilder);
select("#undo").addEventListener("click", () => {
  setDraft(draft.slice(0, -1));
  if (!draft.length) focusFirstStep(); // the button has just been disabled
});
for (const id of ["#add-mirrored", "#add-draft"]) {
  select(id).addEventListener("click", async () => {
    if (await addPath(select(id), draftText(id === "#add-mirrored"))) closeBuilder();
  });
}
