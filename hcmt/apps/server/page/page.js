// The page: its languages, and its three views, which the address names so that a reload comes back to them.

import { showCorrections } from "./corrections.js";
import { byId, setLanguage, showFault } from "./dom.js";
import { Review } from "./review.js";
import { connect, nameOf, server } from "./server.js";
import { recordOf, remove, showShelf, takeFiles } from "./shelf.js";
import { ofTab } from "./storage.js";
import { PASTED, Work } from "./work.js";

const RETRY_MILLISECONDS = 1500;
const [source, target, key, text] = ["source", "target", "key", "text"].map(byId);

let review;

const languages = () => ({ source: source.value, target: target.value });
const isAtCorrections = () => location.hash === "#corrections" && server.suggestions;

// Choose these languages if the server has them.
function offerLanguages(wanted) {
  const offer = (select, codes, chosen) => {
    const name = (code) => (code === "auto" ? "Detect the language" : nameOf(code));
    select.replaceChildren(...codes.map((code) => new Option(name(code), code, false, code === chosen)));
  };
  const sources = server.languages.filter((language) => language.targets.length);
  const detected = sources.length > 1 && !isAtCorrections() ? ["auto"] : [];
  offer(source, [...sources.map((language) => language.code), ...detected], wanted.source);
  const chosen = sources.filter((language) => [language.code, "auto"].includes(source.value));
  offer(target, [...new Set(chosen.flatMap((language) => language.targets))], wanted.target);
  setLanguage(text, source.value);
}

function changeLanguages() {
  offerLanguages(languages());
  if (isAtCorrections()) return showCorrections(languages());
  review.work.change(languages());
  review.changed();
}

function showView(name) {
  for (const view of ["start", "document", "corrections"]) byId(view).hidden = view !== name;
  byId("work").hidden = name === "corrections";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = (link.id === "to-corrections") === (name === "corrections") ? "page" : null;
  }
}

async function navigate() {
  const { hash } = location;
  showFault("");
  if (isAtCorrections()) {
    showView("corrections");
    offerLanguages(review?.work.pair ?? languages());
    return showCorrections(languages());
  }
  const id = new URLSearchParams(hash.slice(1)).get("document") ?? PASTED;
  const blank = { id: PASTED, text: "", isOutdated: true, ...languages() };
  const record = (await recordOf(id)) ?? (await recordOf(PASTED)) ?? blank;
  const work = review?.work.record.id === record.id ? review.work : await Work.of(record);
  if (work.isPasted) await showShelf();
  if (location.hash !== hash) return;
  showView(work.isPasted ? "start" : "document");
  byId("to-work").href = hash || "#";
  byId("name").textContent = record.name ?? "";
  document.title = work.isPasted ? "hcmt" : `${record.name} · hcmt`;
  showWork(work);
}

function showWork(work) {
  if (work.isPasted) text.value = work.record.text;
  offerLanguages(work.record);
  if (work !== review?.work) {
    review?.close();
    review = new Review(work, (fault) => refuse(work, fault));
  }
  (work.isPasted ? text : byId("name")).focus();
  review.changed();
  if (work.record.source !== source.value || work.record.target !== target.value) changeLanguages();
}

// A file that the server cannot read leaves nothing behind.
async function refuse(work, fault) {
  if (work.isPasted || work.record.opened) return;
  await remove(work.record.id);
  history.replaceState(null, "", "#");
  await navigate();
  showFault(fault.message);
}

async function start() {
  await connect();
  offerLanguages({});
  byId("key-field").hidden = !server.keyRequired;
  document.querySelector("nav").hidden = byId("learns").hidden = !server.suggestions;
  key.value = ofTab.apiKey ?? "";
  key.onchange = () => {
    ofTab.apiKey = key.value;
    if (isAtCorrections()) showCorrections(languages());
    else review.changed();
  };
  source.onchange = target.onchange = changeLanguages;
  takeFiles(languages);
  await navigate();
  window.onhashchange = navigate;
  text.oninput = () => {
    setLanguage(text, source.value);
    review.work.change({ text: text.value });
    review.changed(server.frontendTimeout);
  };
}

(function attempt() {
  start().catch((fault) => {
    if (!fault.passing) throw fault;
    showFault(fault.message);
    setTimeout(attempt, RETRY_MILLISECONDS);
  });
})();
