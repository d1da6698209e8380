// The user's documents: taking a file that is dropped or chosen, and the list of those that the browser keeps.

import { button, byId, element, quoted, showFault } from "./dom.js";
import { nameOf, server } from "./server.js";
import { forgetWork, keep, load } from "./storage.js";
import { PASTED } from "./work.js";

const DATE = new Intl.DateTimeFormat([], { dateStyle: "medium", timeStyle: "short" });
const linkTo = (id) => `#${new URLSearchParams({ document: id })}`;
const unkept = new Map(); // this visit's files, in case the browser keeps nothing

export const recordOf = async (id) => (await load("works", id))[0] ?? unkept.get(id);

// `languages` gives those that are chosen at the time.
export function takeFiles(languages) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const input = byId("file");
  input.accept = server.supportedFilesFormat.join(",");
  byId("choose").onclick = () => input.click();
  input.onchange = () => take([...input.files], languages()).then(() => (input.value = ""));
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondragover = document.ondrop = (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", event.type === "dragover");
    if (event.type === "drop") take([...event.dataTransfer.files], languages());
  };
}

// The first file opens, and the others wait in the list. One that was here before comes back with its edits.
async function take(files, languages) {
  const kinds = server.supportedFilesFormat;
  const unknown = files.find(({ name }) => !kinds.some((kind) => name.toLowerCase().endsWith(kind)));
  if (unknown) return showFault(`${unknown.name} cannot be translated here. These kinds can: ${kinds.join(" ")}`);
  const ids = [];
  for (const file of files) {
    const content = await file.arrayBuffer().catch(() => showFault(`${file.name} cannot be read. Choose it again.`));
    if (!content) return;
    const id = `${file.name} ${new Uint8Array(content).reduce((hash, byte) => Math.imul(hash ^ byte, 16777619), 1)}`;
    ids.push(id);
    if (await recordOf(id)) continue;
    unkept.set(id, { id, name: file.name, content, added: Date.now(), isOutdated: true, ...languages });
    await keep("works", unkept.get(id));
  }
  if (ids.length) location.hash = linkTo(ids[0]);
}

export async function remove(id) {
  unkept.delete(id);
  await forgetWork(id);
}

export async function showShelf() {
  const records = (await load("works")).filter(({ id }) => id !== PASTED);
  const item = ({ id, name, added, target }) => {
    const ask = () => confirm(`Remove ${name} and your edits of it from this browser?`) && remove(id).then(showShelf);
    const about = `${nameOf(target)}, begun ${DATE.format(added)}`;
    const link = element("a", { href: linkTo(id) }, quoted(name));
    return element("li", {}, element("p", {}, link, element("small", {}, about)), button(ask, "Remove"));
  };
  byId("shelf").hidden = !records.length;
  byId("documents").replaceChildren(...records.sort((first, second) => second.added - first.added).map(item));
}
