// Small tools for the document tree. Users' text only ever goes into text nodes.

const RIGHT_TO_LEFT = ["Adlm", "Arab", "Hebr", "Mand", "Nkoo", "Rohg", "Syrc", "Thaa"];
const RIGHT_TO_LEFT_LETTER = new RegExp(`[${RIGHT_TO_LEFT.map((script) => `\\p{Script=${script}}`).join("")}]`, "gu");

export const byId = (id) => document.getElementById(id);
export const fromTemplate = (id) => byId(id).content.firstElementChild.cloneNode(true);
export const figure = (number) => number.toLocaleString("en");
export const percent = (share) => `${Math.round(100 * share)}%`;

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const button = (onclick, ...children) => element("button", { type: "button", onclick }, ...children);

// Text that may run in the other direction than the sentence round it.
export const quoted = (text) => element("bdi", {}, text);

// A line may open with a name in another script, so its first letter does not decide its direction. It runs from
// right to left if its language does, or most of its letters do.
export function setLanguage(node, code, text = node.value || node.textContent) {
  let script;
  try {
    script = new Intl.Locale(code).maximize().script;
  } catch {
    // A model's own label for a language need not be a tag.
  }
  node.lang = script ? code : "";
  const count = (pattern) => text.match(pattern)?.length ?? 0;
  node.dir = RIGHT_TO_LEFT.includes(script) || 2 * count(RIGHT_TO_LEFT_LETTER) > count(/\p{L}/gu) ? "rtl" : "ltr";
  return node;
}

// Nodes that stay are not moved, since that would take the focus from them.
export function arrange(parent, nodes) {
  const wanted = new Set(nodes);
  for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

// A screen reader would repeat a message that is set again.
export function say(node, message) {
  if (node.textContent !== message) node.textContent = message;
}

export const showFault = (message) => say(byId("fault"), message);

export function saveFile(href, download = "") {
  element("a", { href, download }).click();
}
