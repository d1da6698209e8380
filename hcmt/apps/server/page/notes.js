// What a row says in words: what is wrong with it, and where a word comes from.

import { element, percent, quoted } from "./dom.js";
import { FLAWS, flawOf, linked, spelt } from "./marks.js";

const OPENINGS = {
  unknown: "Not known, so copied: ",
  guessed: "Translated by a guess: ",
  dropped: "Left out of the draft: ",
};

const listed = (words) => [...new Set(words)].flatMap((word, place) => [place ? ", " : "", quoted(word)]);
export const note = (className, ...children) => element("li", { className }, ...children);

// What would harm the document, or the program that shows it.
export function problems(text, tags) {
  if (!text.trim()) return [note("error", "The translation is empty.")];
  const { missing, spare, isTangled, isUnclosed } = tags.check(text);
  return [
    missing.length && note("error", "The translation lacks ", ...listed(missing), "."),
    spare.length && note("error", "The translation has a ", ...listed(spare), " too many."),
    isTangled && note("error", "A pair of tags is back to front, or crosses another."),
    isUnclosed && note("error", "A brace is missing: each { needs its }."),
  ].filter(Boolean);
}

export const flawedWords = (draft, flaw) => draft[flaw].map((position) => spelt([draft.source_words[position]]));

export function flaws(draft) {
  const found = FLAWS.filter((flaw) => draft[flaw].length);
  return found.map((flaw) => note("", OPENINGS[flaw], ...listed(flawedWords(draft, flaw))));
}

// Side 0 is the source.
export function aboutWord(draft, side, position) {
  const sides = [draft.source_words, draft.target_words];
  const others = linked(draft, side, position);
  const about = [quoted(spelt([sides[side][position]]))];
  const otherWords = quoted(spelt(others.map((other) => sides[1 - side][other])));
  if (others.length) about.push(side ? " comes from " : " became ", otherWords);
  else about.push(side ? " has no source word" : " has no word of its own");
  const chunk = chunkOf(draft, side, position, side ? others[0] : position);
  if (chunk) about.push(` · ${chunk.name}: `, quoted(spelt(draft.source_words.slice(...chunk.span))));
  if (side && position in draft.confidence) about.push(` · ${percent(draft.confidence[position])} sure`);
  const flaw = flawOf(draft, side, position);
  return flaw ? [...about, ` · ${flaw}`] : about;
}

// The chunk that holds a word. A model with no chunks has the smallest phrase that it translated whole.
function chunkOf(draft, side, position, source) {
  const holds = ([start, stop], word) => start <= word && word < stop;
  const size = (step) => step.source[1] - step.source[0];
  const steps = draft.derivation.filter((step) => holds(step[side ? "target" : "source"], position));
  const step = steps.sort((first, second) => size(first) - size(second))[0];
  const chunk = draft.chunks.find((chunk) => holds(chunk.source, source ?? step?.source[0]));
  if (chunk) return { name: `chunk ${chunk.type}`.trim(), span: chunk.source };
  return step && size(step) > 1 && !draft.stored && { name: "phrase", span: step.source };
}
