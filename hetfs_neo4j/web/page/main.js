// The entry point. It draws the view that the address names, and sets up the header.

import { address, link, navigate, redraw, startRouting } from "./address.js";
import { fill, onSubmitText, select } from "./dom.js";
import { clearErrorsBesideControls, loadInto } from "./errors.js";
import { graph, loadGraph } from "./graph.js";
import { showHome } from "./home.js";
import { showMap } from "./map.js";
import { addressOfMap, addressOfNode, addressOfText, addressOfView, viewOf } from "./question.js";
import { showRecommend } from "./recommend.js";
import { showRelate } from "./relate.js";
import { createSearchBox } from "./search.js";
import { showSimilar } from "./similar.js";
import { resolveSource, showSource, unknownNodeMessage } from "./source.js";
import { showTextSearch } from "./text-search.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */

const TAB_TITLES = { similar: "Similar", recommend: "Recommend", relate: "Relate", search: "Search", map: "Map" };
const VIEWS_OF_A_NODE = ["similar", "recommend", "relate"];
const main = select("main");
const trouble = select("#trouble");
const headerSearch = createSearchBox(
  select("#search"),
  "Search for a node",
  (node) => navigate(addressOfNode(node)),
  (text) => navigate(addressOfText(text)),
);

/** Draw the whole page from the query parameters of its URL. Resolves when all answers are shown. */
function drawPage() {
  clearErrorsBesideControls();
  const focusWasInMain = main.contains(document.activeElement);
  return loadInto(trouble, async (signal) => {
    if (!graph.svg) await loadGraph(signal);
    const text = address.get("node");
    const node = text ? await resolveSource(text, signal) : undefined;
    if (text && !node) {
      fill(trouble, await unknownNodeMessage(text, ["node", "label"], signal));
      showFrame("none");
      return;
    }
    fill(trouble);
    const view = viewOf();
    const headingChanged = showSource(node, headingWithoutNode(view));
    showFrame(view, node);
    if (focusWasInMain && (headingChanged || focusIsLost())) focusHeading();
    await showView(view, node, signal);
    if (focusWasInMain && !signal.aborted && focusIsLost()) focusHeading();
  });
}

/**
 * Return the heading of a view that has no source node.
 * @param {string} view
 */
function headingWithoutNode(view) {
  if (view === "search") return `“${address.get("text")}”`;
  return view === "map" ? `Map of ${address.get("label")}` : "For you";
}

/**
 * Show what surrounds the answers: the window's title, the tabs, and the section of the view.
 * @param {string} view "none" hides all sections.
 * @param {GraphNode} [node]
 */
function showFrame(view, node) {
  const hasHeading = view in TAB_TITLES;
  select("#subject").hidden = !hasHeading;
  for (const section of main.querySelectorAll("section"))
    section.hidden = (section.dataset.view ?? section.id) !== view;
  const tabs = Object.entries(TAB_TITLES)
    .filter(([id]) => id === view || (node && VIEWS_OF_A_NODE.includes(id)))
    .map(([id, title]) => link(() => addressOfView(id), title, { "aria-current": id === view && "page" }));
  const label = address.get("label") ?? "";
  fill(select("#views"), ...tabs, node && link(() => addressOfMap(label), "Map", { title: `The map of ${label}` }));
  if (graph.searchable) headerSearch.restrictTo([], "Search for a node, or ask in words");
  if (document.activeElement !== headerSearch.input) headerSearch.input.value = address.get("text") ?? "";
  select("#store").textContent = graph.title;
  document.title = [hasHeading && select("#name").textContent, graph.title, "HetFS"].filter(Boolean).join(" · ");
}

/**
 * Draw the controls and results of the named view for the source node. Similar and Relate need one.
 * @param {string} view
 * @param {GraphNode | undefined} node
 * @param {AbortSignal} signal Aborted when the address changes again.
 */
function showView(view, node, signal) {
  if (view === "recommend") return showRecommend(node, signal);
  if (view === "search") return showTextSearch();
  if (view === "map") return showMap();
  if (!node) return showHome();
  return view === "relate" ? showRelate(node, signal) : showSimilar(node, signal);
}

/** Return whether the focused element has been removed or hidden. */
function focusIsLost() {
  return document.activeElement === document.body || !document.activeElement?.checkVisibility();
}

/** Move the keyboard focus to the heading of the home view or of the source node, without scrolling. */
function focusHeading() {
  select(select("#home").hidden ? "#name" : "#home h1").focus({ preventScroll: true });
}

function setUpThemeSwitch() {
  const root = document.documentElement;
  root.dataset.theme = localStorage.getItem("theme") ?? "";
  select("#theme").addEventListener("click", () => {
    const systemTheme = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    root.dataset.theme = (root.dataset.theme || systemTheme) === "dark" ? "light" : "dark";
    localStorage.setItem("theme", root.dataset.theme);
  });
}

function setUpSearchKey() {
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
    event.preventDefault();
    headerSearch.input.focus();
    headerSearch.input.select();
  });
}

/** Fold the Similar view's controls away on a narrow screen, where they stand above the ranking. */
function setUpFoldingControls() {
  const wide = matchMedia("(min-width: 821px)");
  const unfoldIfWide = () => select("#similar details").toggleAttribute("open", wide.matches);
  wide.addEventListener("change", unfoldIfWide);
  unfoldIfWide();
}

onSubmitText(select("#token"), (token) => {
  sessionStorage.setItem("token", token);
  /** @type {HTMLDialogElement} */ (select("#login")).close();
  redraw();
  return true;
});
setUpThemeSwitch();
setUpSearchKey();
setUpFoldingControls();
startRouting(drawPage);
