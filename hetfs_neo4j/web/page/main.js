// From the address to the view.

import { load } from "./api.js";
import { fill, make, one, onText } from "./dom.js";
import { from, graph, named, readGraph, telling } from "./graph.js";
import { showHome } from "./home.js";
import { showRecommend } from "./recommend.js";
import { showRelate } from "./relate.js";
import { searchBox } from "./search.js";
import { showSimilar } from "./similar.js";
import { changed, follow, go, link, state } from "./address.js";

/** @typedef {import("./graph.js").Found} Found */

/** @type {Record<string, {title: string, show: (node: Found) => unknown}>} */
const VIEWS = {
  similar: { title: "Similar", show: showSimilar },
  recommend: { title: "Recommend", show: showRecommend },
  relate: { title: "Relate", show: showRelate },
};
/** @type {{asked: string, node: Found} | undefined} */
let known;

/**
 * @param {string} text
 * @param {AbortSignal} signal
 */
async function subject(text, signal) {
  const label = state.get("label");
  const asked = JSON.stringify([text, label]);
  if (known?.asked !== asked) {
    // For a text that fits no node, the question's own error has the advice.
    known = { asked, node: (await named(text, label, signal)) ?? { label: label ?? "", key: text, name: text } };
    scrollTo(0, 0);
  }
  return known.node;
}

/**
 * @param {Found | undefined} node
 * @param {string} view
 */
function showHeading(node, view) {
  const name = node?.name ?? "For you";
  const moved = one("#name").textContent !== name && one("main").contains(document.activeElement);
  one("#subject").hidden = view === "home";
  one("#name").textContent = name;
  if (moved) one("#name").focus({ preventScroll: true });
  const about = node && [
    node.label && make("span", { class: "chip" }, node.label),
    make("span", { class: "faint" }, telling(node)),
  ];
  fill(one("#about"), ...(about ?? []));
  const tabs = Object.entries(VIEWS)
    .filter(([id]) => node || id === view)
    .map(([id, { title }]) => {
      const elsewhere = [id, view].includes("recommend") ? { profile: null, where: null } : {};
      const next =
        id === view
          ? state
          : changed({
              view: id === "similar" ? null : id,
              ...elsewhere,
              ...(id === "similar" && { b: null, other: null, via: null }),
            });
      return link(next, title, { "aria-current": id === view && "page" });
    });
  fill(one("#views"), ...tabs);
  one("#store").textContent = graph.title;
  document.title = [view !== "home" && name, graph.title, "HetFS"].filter(Boolean).join(" · ");
}

function show() {
  return load(one("#trouble"), async (signal) => {
    if (!graph.svg) await readGraph(signal);
    const [text, wanted] = [state.get("node"), state.get("view") ?? ""];
    const node = text ? await subject(text, signal) : undefined;
    const view = node ? (Object.hasOwn(VIEWS, wanted) ? wanted : "similar") : wanted === "recommend" ? wanted : "home";
    fill(one("#trouble"));
    showHeading(node, view);
    for (const id of ["home", ...Object.keys(VIEWS)]) one(`#${id}`).hidden = id !== view;
    if (node) VIEWS[view].show(node);
    else if (view === "home") showHome();
    else showRecommend();
  });
}

const root = document.documentElement;
root.dataset.theme = localStorage.getItem("theme") ?? "";
one("#theme").addEventListener("click", () => {
  const dark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  localStorage.setItem("theme", (root.dataset.theme = dark ? "light" : "dark"));
});

const search = searchBox(one("#search"), "Search for a node", (node) => go(from(node)));
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
  event.preventDefault();
  search.focus();
});
onText(one("#token"), (token) => {
  sessionStorage.setItem("token", token);
  /** @type {HTMLDialogElement} */ (one("#login")).close();
  show();
});
follow(show);
