"use strict";
// Draws the report from its JSON. Text enters the page through `append`, so it is never read as markup.

const PAGE_LINES = 100;
const DOUBTFUL = 0.7;
const MOST_GRID_CELLS = 40000;
const BAR_PIXELS = 40;
const UNSCORED = 1000; // sorts a line without a reference after any BLEU

const byId = (id) => document.getElementById(id);
const { systems, references, comparison, lines: lineCount } = JSON.parse(byId("data").textContent);
const [system, baseline] = systems;
const range = (start, stop) => Array.from({ length: stop - start }, (_, index) => start + index);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const mean = (values) => (values.length ? sum(values) / values.length : 1);
const signed = (value) => (value > 0 ? "+" : "") + value.toFixed(2);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat(2)) node.append(child);
  return node;
}

const box = (className, ...children) => element("div", { className }, ...children);
const text = (content, className = "") => element("bdi", { className }, content);
const row = (tag, cells) => element("tr", {}, cells.map((cell) => element(tag, {}, cell)));
const section = (title, content) => box("", element("h3", {}, title), box("scrolls", content));
const spaced = (nodes) => nodes.flatMap((node) => [node, " "]).slice(0, -1);

function drawSummary() {
  const scored = "bleu" in system;
  const heads = ["System", ...(scored ? ["BLEU", "chrF", "Length and copying"] : []), "Confidence", "Unknown words", "Guessed words", "Dropped words"];
  const rows = systems.map(({ name, details, bleu, chrf, padding }) => [
    name,
    ...(scored ? [bleu.toFixed(2), chrf.toFixed(2), padding] : []),
    mean(details.map((line) => line.line_confidence)).toFixed(2),
    ...["unknown", "guessed", "dropped"].map((kind) => sum(details.map((line) => line[kind].length)).toLocaleString("en")),
  ]);
  const notes = scored ? [system.signature] : [];
  if (comparison) {
    const [low, high] = comparison.interval.map(signed);
    notes.unshift(
      `${signed(comparison.difference)} BLEU against ${baseline.name}; 95% interval ${low} to ${high}, ` +
        `p = ${comparison.p_value.toFixed(3)} by paired bootstrap`,
    );
  }
  if (lineCount > system.details.length) {
    notes.push(`Showing the first ${system.details.length} of ${lineCount} lines.`);
  }
  byId("summary").append(
    element("table", {}, row("th", heads), rows.map((cells) => row("td", cells))),
    ...notes.map((note) => element("p", { className: "note" }, note)),
  );
}

// The translation as it was written, with each word that can be found in it marked by its confidence.
function drawTranslation({ translation, target_words, confidence, derivation, links, guessed }) {
  const unknown = new Set(derivation.filter((step) => step.kind === "unknown").map((step) => step.target[0]));
  const guesses = new Set(links.filter(([source]) => guessed.includes(source)).map(([, target]) => target));
  const parts = [];
  let position = 0;
  target_words.forEach((token, index) => {
    const quotes = { "``": '"', "''": '"', "`": "'" };
    const bare = Object.hasOwn(quotes, token) ? quotes[token] : token.replace(/^￭/, "").replaceAll("␣", " ").trim();
    const first = translation[position] === " " ? position + 1 : position;
    const word = [token, bare].find((spelling) => translation.startsWith(spelling, first));
    if (!word) return;
    const doubt = confidence[index] < DOUBTFUL ? "doubtful" : "";
    const className = unknown.has(index) ? "unknown" : guesses.has(index) ? "guessed" : doubt;
    const title = `${guesses.has(index) ? "a guess, " : ""}confidence ${confidence[index]}`;
    parts.push(translation.slice(position, first), element("span", { className, title }, word));
    position = first + word.length;
  });
  return element("bdi", { className: "translation" }, parts, translation.slice(position));
}

function drawDropped({ dropped, source_words }) {
  if (!dropped.length) return "";
  const words = dropped.map((index) => text(source_words[index]?.replace(/^￭/, "") ?? "", "dropped"));
  return box("label", "dropped: ", spaced(words));
}

function drawChunks({ chunks, source_words }) {
  return chunks.map(({ type, source }) =>
    element("span", { className: "chunk" }, type && element("b", {}, type), text(source_words.slice(...source).join(" "))),
  );
}

// A step's own target words, with its children as gaps that are numbered in source order.
function ruleSide(derivation, index, words) {
  const { depth, target } = derivation[index];
  const gaps = [];
  for (let later = index + 1; derivation[later]?.depth > depth; later++) {
    if (derivation[later].depth === depth + 1) gaps.push(derivation[later].target);
  }
  const side = [];
  for (let position = target[0]; position < target[1]; ) {
    const gap = gaps.findIndex(([start, stop]) => start === position && stop > start);
    side.push(gap < 0 ? text(words[position]) : element("span", { className: "gap" }, `[${gap + 1}]`));
    position = gap < 0 ? position + 1 : gaps[gap][1];
  }
  return spaced(side);
}

// Each step is a bar over the source words that it covers, above the steps that fill its gaps.
function drawTree({ derivation, source_words, target_words }) {
  const place = (node, depth, [start, stop]) => {
    node.style.gridArea = `${depth + 1} / ${start + 1} / auto / ${stop + 1}`;
    return node;
  };
  const pieces = derivation.filter((step) => step.depth === 0);
  const written = pieces.toSorted((first, second) => first.target[0] - second.target[0]);
  const reordered = pieces.some((step, index) => step !== written[index]);
  const height = 1 + derivation.reduce((deepest, step) => Math.max(deepest, step.depth), 0);
  const steps = derivation.map((step, index) => {
    const turn = reordered && !step.depth ? element("span", { className: "gap" }, `${written.indexOf(step) + 1}. `) : "";
    const className = step.kind === "unknown" ? "step unknown" : "step";
    const side = ruleSide(derivation, index, target_words);
    return place(element("div", { className, title: step.kind }, turn, side), step.depth, step.source);
  });
  return box("tree", steps, source_words.map((word, index) => place(text(word), height, [index, index + 1])));
}

function drawGrid({ source_words, target_words, links }) {
  if (source_words.length * target_words.length > MOST_GRID_CELLS) return box("note", "Too long for a grid.");
  const linked = new Set(links.map(String));
  const head = (scope, word) => element("th", { scope }, text(word));
  const rows = source_words.map((word, source) => {
    const cells = target_words.map((other, target) =>
      element("td", linked.has(`${source},${target}`) ? { className: "linked", title: `${word} → ${other}` } : {}),
    );
    return element("tr", {}, head("row", word), cells);
  });
  const top = element("tr", {}, element("th", {}), target_words.map((word) => head("col", word)));
  return element("table", { className: "grid" }, top, rows);
}

function drawFeatures({ features, weights, score }) {
  const terms = Object.entries(features).map(([name, value]) => [name, value, weights[name] ?? 0]);
  const tuned = terms.filter(([name]) => name !== "unknown_words"); // whose fixed cost would dwarf the rest
  const largest = Math.max(0, ...tuned.map(([, value, weight]) => Math.abs(value * weight))) || 1;
  const rows = terms.map(([name, value, weight]) => {
    const bar = box(value * weight < 0 ? "bar negative" : "bar");
    bar.style.width = `${BAR_PIXELS * Math.min(1, Math.abs(value * weight) / largest)}px`;
    return row("td", [name, value.toFixed(2), weight.toFixed(3), (value * weight).toFixed(2), bar]);
  });
  const total = row("td", ["model score", "", "", score.toFixed(2), ""]);
  return element("table", { className: "features" }, row("th", ["", "value", "weight", "score"]), rows, total);
}

function drawInside(details) {
  return box(
    "",
    details.chunks.length ? section("Chunks", drawChunks(details)) : "",
    section("Derivation", drawTree(details)),
    box("beside", section("Alignment", drawGrid(details)), section("Features", drawFeatures(details))),
  );
}

function drawLine(line) {
  const outputs = systems.map(({ name, details, sentence_bleu }) => {
    const score = sentence_bleu?.[line] ?? null; // a line may have no reference
    const trust = details[line].stored ? ", stored" : `, confidence ${details[line].line_confidence.toFixed(2)}`;
    const label = name + trust + (score === null ? "" : `, BLEU+1 ${score.toFixed(1)}`);
    return box("", drawTranslation(details[line]), " ", text(label, "label"), drawDropped(details[line]));
  });
  const summary = element(
    "summary",
    {},
    box("", element("span", { className: "number" }, String(line + 1)), text(system.details[line].source, "source")),
    references
      .filter((side) => side[line].trim())
      .map((side) => box("reference", text(side[line]), " ", text("reference", "label"))),
    box("columns", outputs),
  );
  const node = element("details", {}, summary);
  summary.addEventListener(
    "click",
    () => node.append(box("columns", systems.map(({ details }) => drawInside(details[line])))),
    { once: true },
  );
  return node;
}

// Each order's name, and what it sorts by, rising.
function orders() {
  const own = (line) => system.details[line];
  const keys = {
    "line": (line) => line,
    "lowest confidence": (line) => own(line).line_confidence,
    "most unknown words": (line) => -own(line).unknown.length,
    "most guessed words": (line) => -own(line).guessed.length,
    "most dropped words": (line) => -own(line).dropped.length,
    "longest": (line) => -own(line).source_words.length,
    "shortest": (line) => own(line).source_words.length,
  };
  if (system.sentence_bleu) {
    keys["lowest BLEU+1"] = (line) => system.sentence_bleu[line] ?? UNSCORED;
    keys["highest BLEU+1"] = (line) => -(system.sentence_bleu[line] ?? -UNSCORED);
  }
  if (comparison) {
    keys["largest gain"] = (line) => baseline.sentence_bleu[line] - system.sentence_bleu[line];
    keys["largest loss"] = (line) => system.sentence_bleu[line] - baseline.sentence_bleu[line];
  }
  return keys;
}

const searchable = system.details.map(({ source }, line) =>
  [source, ...systems.map(({ details }) => details[line].translation), ...references.map((side) => side[line])]
    .join("\n")
    .toLowerCase(),
);
let waiting = [];

function showMore() {
  byId("lines").append(...waiting.splice(0, PAGE_LINES).map(drawLine));
  byId("more").hidden = !waiting.length;
}

function showLines() {
  const query = byId("search").value.trim().toLowerCase();
  const key = orders()[byId("order").value];
  const mustDiffer = byId("differing").control.checked;
  const differs = (line) => system.details[line].translation !== baseline.details[line].translation;
  waiting = range(0, searchable.length)
    .filter((line) => searchable[line].includes(query) && (!mustDiffer || differs(line)))
    .sort((first, second) => key(first) - key(second));
  byId("count").textContent = `${waiting.length} of ${searchable.length} lines`;
  byId("lines").replaceChildren();
  showMore();
  byId("lines").querySelector("summary")?.click();
}

drawSummary();
byId("order").append(...Object.keys(orders()).map((name) => element("option", {}, name)));
byId("differing").hidden = !baseline;
document.querySelector("nav").addEventListener("input", showLines);
byId("more").addEventListener("click", showMore);
showLines();
