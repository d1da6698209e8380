// The page: its languages, the text as it is typed, and documents.

import { Line, element, setLanguage } from "./line.js";

const [source, target, key, text, file, files, status, list, copy] = [
  "source", "target", "key", "text", "file", "files", "status", "lines", "copy",
].map((id) => document.getElementById(id));

let settings, languages, timer, asking;
let shown = { lines: [], gaps: [] };

async function call(path, fields, signal) {
  let request = {};
  if (fields) {
    const all = { source: source.value, target: target.value, api_key: key.value, ...fields };
    const form = new FormData();
    for (const [name, value] of Object.entries(all)) form.append(name, value);
    const json = { body: JSON.stringify(all), headers: { "Content-Type": "application/json" } };
    request = { method: "POST", signal, ...(fields.file ? { body: form } : json) };
  }
  const response = await fetch(path, request).catch(() => {
    throw new Error("The server does not answer: check that it is running");
  });
  const answer = await response.json().catch(() => ({ error: `The server gave status ${response.status}` }));
  if (answer.error) throw new Error(answer.error[0].toUpperCase() + answer.error.slice(1));
  return answer;
}

function tell(message, isError = false) {
  status.textContent = message;
  status.classList.toggle("error", isError);
}

const nameOf = (code) => languages.find((language) => language.code === code)?.name ?? code;

function offerTargets() {
  const sources = languages.filter((language) => [language.code, "auto"].includes(source.value));
  const codes = [...new Set(sources.flatMap((language) => language.targets))];
  const chosen = target.value;
  target.replaceChildren(...codes.map((code) => new Option(nameOf(code), code, false, code === chosen)));
  setLanguage(text, source.value);
}

async function translate() {
  clearTimeout(timer);
  asking?.abort();
  const { signal } = (asking = new AbortController());
  const slow = setTimeout(() => signal.aborted || tell("Translating…"), 500);
  let answer = { lines: [], gaps: [] };
  let fault = "";
  try {
    if (text.value.trim() && settings.keyRequired && !key.value) fault = "Enter your API key above";
    else if (text.value.trim()) answer = await call("details", { q: text.value }, signal);
  } catch (error) {
    fault = error.message;
  }
  clearTimeout(slow);
  if (signal.aborted) return;
  tell(fault || (source.value === "auto" && answer.source ? `Detected: ${nameOf(answer.source)}` : ""), !!fault);
  list.classList.toggle("stale", !!fault); // the cards stay, as they may hold the user's own words
  if (!fault) show(answer);
}

// A line that is still there keeps its card, and so the user's choice and the focus.
function show(answer) {
  const pair = { source: answer.source, target: answer.target };
  const isSamePair = shown.source === pair.source && shown.target === pair.target;
  const earlier = Map.groupBy(isSamePair ? shown.lines : [], (line) => line.details.source);
  const save = async (q, s) => {
    await call("suggest", { q, s, ...pair });
    translate(); // other lines may gain from it
  };
  const lines = answer.lines.map((details) => {
    const line = earlier.get(details.source)?.shift();
    line?.update(details);
    return line ?? new Line(details, pair, settings.suggestions ? save : null);
  });
  const cards = new Set(lines.map((line) => line.card));
  for (const card of [...list.children]) if (!cards.has(card)) card.remove();
  let next = list.firstChild;
  for (const card of cards) {
    if (card === next) next = next.nextSibling;
    else list.insertBefore(card, next);
  }
  shown = { ...answer, lines };
  copy.hidden = document.getElementById("legend").hidden = !lines.length;
}

async function copyAll() {
  const whole = shown.gaps.map((gap, index) => gap + (shown.lines[index]?.text ?? "")).join("");
  try {
    await navigator.clipboard.writeText(whole);
    tell("Copied");
  } catch {
    tell("The browser allows no copying here: select the text instead", true);
  }
}

async function translateFile(upload) {
  const item = element("li", "Translating ");
  item.append(element("bdi", upload.name), "…");
  files.prepend(item);
  try {
    const { translatedFileUrl } = await call("translate_file", { file: upload });
    const href = `download_file/${translatedFileUrl.split("/").pop()}`;
    const link = element("a", "Download the translation", { href, download: "" });
    item.replaceChildren(link, " of ", element("bdi", upload.name));
    link.click();
  } catch (error) {
    item.className = "error";
    item.replaceChildren(error.message);
  }
}

function takeDrops() {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  document.ondragover = (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dragging");
  };
  document.ondragleave = () => document.body.classList.remove("dragging");
  document.ondrop = (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dragging");
    [...event.dataTransfer.files].forEach(translateFile);
  };
}

async function start() {
  [settings, languages] = await Promise.all([call("frontend/settings"), call("languages")]);
  const sources = languages.filter((language) => language.targets.length);
  source.append(...sources.map((language) => new Option(language.name, language.code)));
  if (sources.length > 1) source.append(new Option("Detect the language", "auto"));
  offerTargets();
  document.getElementById("key-field").hidden = !settings.keyRequired;
  file.accept = settings.supportedFilesFormat.join(",");
  source.onchange = () => {
    offerTargets();
    translate();
  };
  target.onchange = key.onchange = translate;
  text.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(translate, settings.frontendTimeout);
  };
  copy.onclick = copyAll;
  document.getElementById("choose").onclick = () => file.click();
  file.onchange = () => {
    [...file.files].forEach(translateFile);
    file.value = "";
  };
  takeDrops();
  await translate(); // the browser may have kept the text
}

start().catch((error) => tell(error.message, true));
