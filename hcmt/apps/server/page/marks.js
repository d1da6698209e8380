// Marks on stretches of a text. A mark is {start, stop, name}, and a word's mark also has its `position`.

import { element } from "./dom.js";

const JOINER = "￭";
export const DOUBTFUL = 0.5;
export const FLAWS = ["unknown", "guessed", "dropped"]; // of source words, in a draft
const MOST_COMPARED = 250_000; // pairs of words
const WORDS = new Intl.Segmenter(undefined, { granularity: "word" });

// The text as nodes, with a span wherever it has marks. These may overlap.
export function painted(text, marks) {
  const cuts = [...new Set([0, text.length, ...marks.flatMap(({ start, stop }) => [start, stop])])];
  return cuts.sort((first, second) => first - second).slice(1).map((stop, index) => {
    const start = cuts[index];
    const own = marks.filter((mark) => mark.start <= start && stop <= mark.stop);
    if (!own.length) return text.slice(start, stop);
    const span = element("span", { className: own.map((mark) => mark.name).join(" ") }, text.slice(start, stop));
    for (const mark of own) if ("position" in mark) span.dataset.position = mark.position;
    return span;
  });
}

export const spelt = (words) => words.join(" ").replaceAll(` ${JOINER}`, "").replaceAll(JOINER, "");

// The words on the other side that a word is linked to. Side 0 is the source.
export const linked = (draft, side, position) =>
  draft.links.filter((link) => link[side] === position).map((link) => link[1 - side]);

// What is wrong with a word, if anything.
export function flawOf(draft, side, position) {
  const sources = side ? linked(draft, 1, position) : [position];
  const flaw = FLAWS.find((name) => sources.some((word) => draft[name].includes(word)));
  return flaw ?? (side && draft.confidence[position] < DOUBTFUL ? "doubtful" : "");
}

// A mark for each of a draft's words on one side.
export function wordMarks(draft, side) {
  const [text, words] = side ? [draft.translation, draft.target_words] : [draft.source, draft.source_words];
  const marks = [];
  words.forEach((word, position) => {
    const spelling = spelt([word]) || word;
    const done = marks.at(-1)?.stop ?? 0;
    const start = text.indexOf(spelling, done);
    // A word that tokenising has respelt is not found, and must not be taken for a later one.
    const missed = words.slice((marks.at(-1)?.position ?? -1) + 1, position).join("").length;
    const passed = text.slice(done, start).replace(/<[^<>]*>|⟦[^⟧]*⟧|[^\p{L}\p{N}]/gu, "").length;
    if (!spelling || start < 0 || passed > 2 * missed + 2) return;
    marks.push({ start, stop: start + spelling.length, position, name: flawOf(draft, side, position) });
  });
  return marks;
}

// The marks of one text on another, for those words that it still has.
export function carried(marks, from, to) {
  if (from === to) return marks;
  const shifts = new Map(compared(from, to).filter((word) => "was" in word).map((word) => [word.was, word.index]));
  return marks.flatMap((mark) => {
    const start = shifts.get(mark.start);
    const spelling = from.slice(mark.start, mark.stop);
    const isThere = start !== undefined && to.startsWith(spelling, start);
    return isThere ? { ...mark, start, stop: start + spelling.length } : [];
  });
}

// The text, with the words marked that `other` lacks, and a mark where it lacks words of `other`.
export function withDifferences(text, other) {
  const nodes = [];
  let expected = 0; // the place in `other` after the last shared word
  const markGap = (upTo) => {
    if (other.slice(expected, upTo).trim() && !nodes.at(-1)?.tagName) nodes.push(element("del", { title: "left out" }));
  };
  for (const word of compared(other, text)) {
    if ("was" in word) {
      markGap(word.was);
      expected = word.was + word.segment.length;
    }
    nodes.push("was" in word || !word.segment.trim() ? word.segment : element("ins", {}, word.segment));
  }
  markGap(other.length);
  return nodes;
}

// The words and spaces of `to`. Those in the longest subsequence that `from` shares have their place there as `was`.
function compared(from, to) {
  const [old, words] = [from, to].map((text) => [...WORDS.segment(text)]);
  if (old.length * words.length > MOST_COMPARED) return words;
  const best = Array.from({ length: old.length + 1 }, () => new Uint16Array(words.length + 1)); // shared characters
  const gain = (i, j) => (old[i].segment === words[j].segment ? words[j].segment.length + best[i + 1][j + 1] : 0);
  for (let i = old.length - 1; i >= 0; i--) {
    for (let j = words.length - 1; j >= 0; j--) best[i][j] = Math.max(gain(i, j), best[i + 1][j], best[i][j + 1]);
  }
  for (let i = 0, j = 0; best[i][j]; ) {
    if (best[i][j] === gain(i, j)) words[j++].was = old[i++].index;
    else if (best[i][j] === best[i + 1][j]) i++;
    else j++;
  }
  return words;
}
