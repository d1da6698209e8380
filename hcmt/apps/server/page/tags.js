// Tags and placeholders: what a translation must carry over from its source, in any order.
// The server writes a document's markup as inline codes. Here those are tags of plain text, ⟦1⟧like this⟦/1⟧,
// which can be cut, pasted and undone like any other.

const CODE = /([\ufdd0-\ufdd3])(\d+)\ufdd4/g;
const CLOSING = "\ufdd1";
const TAG = /⟦\/?\d+⟧/g;

export const withTags = (text) =>
  text.replace(CODE, (_, kind, number) => `⟦${kind === CLOSING ? "/" : ""}${number}⟧`);

// The tags of one source.
export class Tags {
  // A sentence, as the server gives it. `numbered` spells its placeholders so that they may change places.
  constructor({ text, placeholders = [], numbered = placeholders, hasBranches = false }) {
    Object.assign(this, { placeholders, numbered, hasBranches, unclosed: unclosed(text) });
    this.codes = new Map((text.match(CODE) ?? []).map((code) => [withTags(code), code]));
    this.all = [...this.codes.keys(), ...placeholders];
  }

  // A translation as the server takes it: on one line, and with codes.
  written(text) {
    const coded = this.withNumbers(text).replace(TAG, (tag) => this.codes.get(tag) ?? tag);
    return coded.replace(/\s*[\r\n]\s*/g, " ").trim();
  }

  // Where the text has any of them, in either spelling.
  find(text) {
    if (!this.all.length) return [];
    const spellings = [...this.all, ...this.numbered].sort((first, second) => second.length - first.length);
    const pattern = (tag) => tag.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&") + (/^[:@$].*\w$/.test(tag) ? "\\b" : "");
    return [...text.matchAll(new RegExp(spellings.map(pattern).join("|"), "g"))].map(({ 0: spelling, index }) => ({
      tag: this.placeholders[this.numbered.indexOf(spelling)] ?? spelling,
      start: index,
      stop: index + spelling.length,
    }));
  }

  // Those that the text lacks, those that it has too often, and whether its pairs or its braces are broken.
  check(text) {
    const found = this.find(text).map(({ tag }) => tag);
    const foreign = this.codes.size ? (text.match(TAG) ?? []).filter((tag) => !this.codes.has(tag)) : [];
    const missing = without(this.all, found);
    const spare = this.hasBranches ? [] : [...without(found, this.all), ...foreign];
    const isTangled = !missing.length && !spare.length && nests(this.all) && !nests(found);
    return { missing, spare, isTangled, isUnclosed: this.hasBranches && unclosed(text) !== this.unclosed };
  }

  // A program fills `%s` and `%d` in their order. If they have changed places, each gets its argument's number.
  withNumbers(text) {
    const own = this.placeholders.map((tag, place) => (tag === this.numbered[place] ? null : tag));
    const found = this.find(text).filter(({ start, stop }) => own.includes(text.slice(start, stop)));
    const [was, is] = [own.filter(Boolean), found.map(({ tag }) => tag)];
    if (`${was}` === `${is}` || `${was.sort()}` !== `${is.sort()}`) return text;
    for (const { tag, start, stop } of found.reverse()) {
      const place = own.lastIndexOf(tag);
      own[place] = null;
      text = text.slice(0, start) + this.numbered[place] + text.slice(stop);
    }
    return text;
  }
}

const unclosed = (text) => text.split("{").length - text.split("}").length;

function without(items, others) {
  const left = [...items];
  for (const other of others) if (left.includes(other)) left.splice(left.indexOf(other), 1);
  return left;
}

function nests(tags) {
  const parsed = tags.map((tag) => tag.match(/^[⟦<](\/?)(\w+)/)).filter(Boolean);
  const paired = new Set(parsed.filter(([, closes]) => closes).map(([, , name]) => name));
  const open = [];
  return parsed.every(([, closes, name]) => !paired.has(name) || (closes ? open.pop() === name : open.push(name)));
}
