// The search box, which suggests nodes as one types, and offers to search the graph's texts.

import { abortPending, request } from "./api.js";
import { faint, fill, make } from "./dom.js";
import { graph, readableKey } from "./graph.js";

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
 * Return whether a text is more likely a name than a question: a node's name or key contains it, or it is so short that
 * a near match is probably meant.
 * @param {string} text
 * @param {GraphNode[]} nodes The nodes that match the text best.
 */
function looksLikeName(text, nodes) {
  const containsText = (/** @type {string} */ name) => name.toLowerCase().includes(text.toLowerCase());
  return nodes.some(({ name, key }) => text.split(/\s+/).length <= 2 || containsText(name) || containsText(key));
}

/**
 * Turn an element into a search box that suggests nodes. Returns its `input`, and the function `restrictTo`, which
 * limits the search to some labels.
 * @param {HTMLElement} box
 * @param {string} placeholder
 * @param {(node: GraphNode) => void} onChoose
 * @param {(text: string) => void} [onQuestion] With it, the first option is to search the texts, if the graph has any.
 */
export function createSearchBox(box, placeholder, onChoose, onQuestion) {
  const list = make("ul", { id: `${box.id}-list`, role: "listbox", "aria-label": "Suggestions", hidden: "" });
  const roles = { role: "combobox", "aria-controls": list.id, "aria-autocomplete": "list", "aria-expanded": "false" };
  const input = /** @type {HTMLInputElement} */ (make("input", { autocomplete: "off", spellcheck: "false", ...roles }));
  /** @type {string[]} */
  let labels = [];
  /** @type {HTMLElement[]} */
  let options = [];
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
   * @param {string} [question] A text for which the first option searches the graph's texts.
   */
  function showList(nodes, notice, question = "") {
    options = nodes.map((node) => make("li", { click: () => choose(node) }, node.name, faint(describeNode(node))));
    if (question)
      options.unshift(make("li", { click: () => ask(question) }, `“${question}”`, faint("Search the texts")));
    options.forEach((option, position) => Object.assign(option, { id: `${list.id}-${position}`, role: "option" }));
    fill(list, ...options, notice && make("li", { class: "faint" }, notice));
    list.hidden = !list.children.length;
    list.ariaBusy = "false";
    input.ariaExpanded = String(!list.hidden);
    highlight(question && looksLikeName(question, nodes) ? 1 : 0);
  }

  /**
   * Highlight the option that Enter would choose. Positions past either end wrap around.
   * @param {number} position
   */
  function highlight(position) {
    highlighted = (position + options.length) % options.length;
    [...list.children].forEach((item, index) => (item.ariaSelected = String(index === highlighted)));
    input.setAttribute("aria-activedescendant", options.length ? `${list.id}-${highlighted}` : "");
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

  /**
   * Close the suggestions, and pass the question to `onQuestion`. It stays in the box, to be edited.
   * @param {string} question
   */
  function ask(question) {
    input.blur();
    onQuestion?.(question);
  }

  /** Search for the text in the box, and list the matching nodes or the error. An empty box closes the list. */
  async function updateSuggestions() {
    if (!input.value.trim()) return closeList();
    const signal = abortPending(list);
    const question = onQuestion && graph.searchable ? input.value.trim() : "";
    list.ariaBusy = "true";
    try {
      const nodes = await searchNodes(input.value, labels, signal);
      showList(nodes, nodes.length ? "" : `No ${labels.join(" or ") || "node"} has a key or name like this.`, question);
    } catch (error) {
      if (!signal.aborted) showList([], /** @type {Error} */ (error).message, question);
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
      options[highlighted]?.click();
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
