// The search box, which suggests nodes as one types.

import { abortPending, request } from "./api.js";
import { faint, fill, make } from "./dom.js";
import { readableKey } from "./graph.js";

/** @typedef {import("./graph.js").GraphNode} GraphNode */

const USUAL_MATCHES = 10;
const MAX_NAMESAKES = 100;

/**
 * Return the ten nodes that best match a text, for each label. If the cut would fall among nodes of the same name, the
 * rest of them are included too. Nodes whose name and `detail` are both alike get their key added to `detail`.
 * @param {string} text
 * @param {string[]} labels The labels to search. None means all.
 * @param {AbortSignal} signal
 * @returns {Promise<GraphNode[]>}
 */
export async function searchNodes(text, labels, signal) {
  /**
   * Return the best matches under one label, or under all.
   * @param {string} [label]
   */
  async function searchLabel(label) {
    /** @type {(k: number) => Promise<GraphNode[]>} */
    const find = async (k) => (await request("find", { text, label, k: String(k), details: "true" }, signal)).body;
    const matches = await find(USUAL_MATCHES + 1);
    const lastName = matches[USUAL_MATCHES - 1]?.name;
    if (!lastName || matches[USUAL_MATCHES]?.name !== lastName) return matches.slice(0, USUAL_MATCHES);
    return (await find(MAX_NAMESAKES)).filter((node, position) => position < USUAL_MATCHES || node.name === lastName);
  }

  const perLabel = await Promise.all(labels.length ? labels.map(searchLabel) : [searchLabel()]);
  const distinct = [...new Map(perLabel.flat().map((node) => [JSON.stringify([node.label, node.key]), node])).values()];
  return distinct.map((node) => {
    const lookAlikes = distinct.filter(
      (other) => other.name === node.name && describeNode(other) === describeNode(node),
    );
    return lookAlikes.length > 1 && node.detail ? { ...node, detail: `${node.detail}, key ${node.key}` } : node;
  });
}

/**
 * Return the text that stands beside a node's name in a list: its labels, and a detail or else its key.
 * @param {GraphNode} node
 */
export function describeNode(node) {
  return [node.label, node.detail || readableKey(node)].filter(Boolean).join(" · ");
}

/**
 * Turn an element into a search box that suggests nodes. Returns its `input`, and the function `restrictTo`, which
 * limits the search to some labels.
 * @param {HTMLElement} box
 * @param {string} placeholder
 * @param {(node: GraphNode) => void} onChoose
 */
export function createSearchBox(box, placeholder, onChoose) {
  const list = make("ul", { id: `${box.id}-list`, role: "listbox", "aria-label": "Suggestions", hidden: "" });
  const roles = { role: "combobox", "aria-controls": list.id, "aria-autocomplete": "list", "aria-expanded": "false" };
  const input = /** @type {HTMLInputElement} */ (make("input", { autocomplete: "off", spellcheck: "false", ...roles }));
  /** @type {string[]} */
  let labels = [];
  /** @type {GraphNode[]} */
  let matches = [];
  let highlighted = 0;
  let latestSearch = Promise.resolve();

  /**
   * Search only some labels from now on, or all if none is given, and say so in the placeholder.
   * @param {string[]} newLabels
   * @param {string} newPlaceholder
   */
  function restrictTo(newLabels, newPlaceholder) {
    if (String(newLabels) !== String(labels)) closeList();
    labels = newLabels;
    input.placeholder = newPlaceholder;
    input.ariaLabel = newPlaceholder;
  }

  /**
   * Show nodes as the list's options, or a notice in their place. With neither, hide the list.
   * @param {GraphNode[]} nodes
   * @param {string} [notice]
   */
  function showList(nodes, notice) {
    matches = nodes;
    const options = nodes.map((node, position) => {
      const attributes = { id: `${list.id}-${position}`, role: "option", click: () => choose(node) };
      return make("li", attributes, node.name, faint(describeNode(node)));
    });
    fill(list, ...options, notice && make("li", { class: "faint" }, notice));
    list.hidden = !list.children.length;
    list.ariaBusy = "false";
    input.ariaExpanded = String(!list.hidden);
    highlight(0);
  }

  /**
   * Highlight the option that Enter would choose. Positions past either end wrap around.
   * @param {number} position
   */
  function highlight(position) {
    highlighted = (position + matches.length) % matches.length;
    [...list.children].forEach((item, index) => (item.ariaSelected = String(index === highlighted)));
    input.setAttribute("aria-activedescendant", matches.length ? `${list.id}-${highlighted}` : "");
  }

  /** Hide the list of suggestions, and abort the search that would fill it. */
  function closeList() {
    abortPending(list);
    showList([]);
  }

  /**
   * Empty the search box, close its suggestions, and pass the chosen node to `onChoose`.
   * @param {GraphNode} node
   */
  function choose(node) {
    input.value = "";
    closeList();
    onChoose(node);
  }

  /** Search for the text in the box, and list the matching nodes or the error. An empty box closes the list. */
  async function updateSuggestions() {
    if (!input.value.trim()) return closeList();
    const signal = abortPending(list);
    list.ariaBusy = "true";
    try {
      const nodes = await searchNodes(input.value, labels, signal);
      showList(nodes, nodes.length ? "" : `No ${labels.join(" or ") || "node"} has a key or name like this.`);
    } catch (error) {
      if (!signal.aborted) showList([], /** @type {Error} */ (error).message);
    }
  }

  for (const type of ["input", "focus"]) input.addEventListener(type, () => (latestSearch = updateSuggestions()));
  input.addEventListener("blur", closeList);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // it would take the focus, and close the list
  input.addEventListener("keydown", async (event) => {
    if (event.isComposing || !["ArrowDown", "ArrowUp", "Enter", "Escape"].includes(event.key)) return;
    event.preventDefault();
    if (event.key === "Escape") closeList();
    else if (event.key === "Enter") {
      await latestSearch;
      if (matches[highlighted]) choose(matches[highlighted]);
    } else {
      highlight(highlighted + (event.key === "ArrowDown" ? 1 : -1));
      list.children[highlighted]?.scrollIntoView({ block: "nearest" });
    }
  });
  box.classList.add("search");
  fill(box, input, list);
  restrictTo([], placeholder);
  return { input, restrictTo };
}
