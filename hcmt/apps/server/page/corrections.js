// The corrections that the model has learnt from: to list, search, edit, delete and export.

import { byId, figure, fromTemplate, saveFile, say, setLanguage, showFault } from "./dom.js";
import { noteLesson } from "./drafting.js";
import { problems } from "./notes.js";
import { Fault, call, send } from "./server.js";
import { Tags, withTags } from "./tags.js";

const PAGE_CORRECTIONS = 50;
const NEEDS_TRAINING = " The model was trained with it, and keeps its words until it is trained again.";

const unsaved = new Map(); // what is typed outlasts a search, and a visit to the rows
let asking;

addEventListener("beforeunload", (event) => unsaved.size && event.preventDefault());

async function attempt(action) {
  try {
    await action();
    showFault("");
  } catch (fault) {
    if (fault instanceof Fault) showFault(fault.message);
    else if (fault.name !== "AbortError") throw fault;
  }
}

export function showCorrections(pair, offset = 0) {
  asking?.abort();
  const { signal } = (asking = new AbortController());
  const list = byId("correction-list");
  if (!offset) list.replaceChildren();
  byId("search").oninput = () => showCorrections(pair);
  byId("more").onclick = () => showCorrections(pair, list.querySelectorAll("li:not(.deleted)").length);
  byId("export").onclick = () => attempt(() => exportAll(pair));
  return attempt(async () => {
    const search = byId("search").value;
    const asked = { ...pair, search, offset, limit: PAGE_CORRECTIONS };
    const { corrections, total } = await call("corrections", asked, signal);
    list.append(...corrections.map((correction) => item(correction, pair)));
    byId("more").hidden = offset + corrections.length >= total;
    const none = search ? "None has these words." : "There are none yet. Each row that you confirm becomes one.";
    say(byId("found"), total ? `${figure(total)} found, the newest first.` : none);
  });
}

async function exportAll(pair) {
  const address = URL.createObjectURL(await (await send("corrections/export", pair)).blob());
  saveFile(address, `corrections.${pair.source}-${pair.target}.tmx`);
}

function item({ q, s }, pair) {
  const node = fromTemplate("correction");
  const part = (selector) => node.querySelector(selector);
  const [source, box, state, save, remove] = [".source", "textarea", ".said", ".save", ".delete"].map(part);
  const [key, tags] = [JSON.stringify([pair, q]), new Tags({ text: q })];
  setLanguage(source, pair.source, q).textContent = withTags(q);
  setLanguage(box, pair.target, s).value = unsaved.get(key) ?? withTags(s);
  const show = (message, isDeleted = false) => {
    state.textContent = message;
    node.classList.toggle("deleted", isDeleted);
    remove.hidden = isDeleted;
    save.hidden = !isDeleted && !unsaved.has(key);
    save.textContent = isDeleted ? "Undo" : "Save";
  };
  const change = async (path, fields, done, isDeleted) => {
    const typed = box.value;
    const { needsTraining } = await call(path, { q, ...fields, ...pair });
    noteLesson();
    if (box.value === typed) unsaved.delete(key);
    show(done + (needsTraining ? NEEDS_TRAINING : ""), isDeleted);
    (isDeleted ? save : box).focus();
  };
  box.oninput = () => {
    unsaved.set(key, box.value);
    show("");
  };
  box.onkeydown = (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    event.preventDefault();
    save.click();
  };
  save.onclick = () => {
    const [problem] = problems(box.value, tags);
    if (problem) state.textContent = problem.textContent;
    else attempt(() => change("corrections/edit", { s: tags.written(box.value) }, "Saved."));
  };
  remove.onclick = () => attempt(() => change("corrections/delete", {}, "Deleted.", true));
  show("");
  return node;
}
