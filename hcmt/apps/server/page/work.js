// A work is a document or the pasted text, as rows of a sentence each. Only the user changes a row's edit, and
// only the server its draft, so no answer from the server can replace what was typed.

import { forget, keep, load, within } from "./storage.js";
import { Tags, withTags } from "./tags.js";

export const PASTED = "text"; // the id of the work that has no file

export class Work {
  // A record has an id, the chosen languages, a name and `content` or else `text`, and how the server `opened` it.
  static async of(record) {
    const stored = await Promise.all(["edits", "drafts"].map((name) => load(name, within(record.id))));
    const [edits, drafts] = stored.map((records) => new Map(records.map((each) => [each.key, each])));
    const work = Object.assign(new Work(), { record, edits, drafts, rows: [], segments: [] });
    if (record.opened) work.layOut();
    return work;
  }

  get isPasted() {
    return this.record.id === PASTED;
  }

  get file() {
    const { content, text, name } = this.record;
    return this.isPasted ? new File([`\ufeff${text}`], "text.txt") : new File([content], name);
  }

  // The languages that the server took, which are never `auto`.
  get pair() {
    const { source, target } = this.record.opened ?? this.record;
    return { source, target };
  }

  // Another text or language. The rows are outdated until the server has opened the work again.
  change(fields) {
    this.record = { ...this.record, ...fields, isOutdated: true };
    keep("works", this.record);
  }

  open(opened) {
    const earlier = this.rows;
    this.record = { ...this.record, opened, isOutdated: false };
    keep("works", this.record);
    this.layOut();
    if (this.isPasted) this.followChanges(earlier);
  }

  layOut() {
    const { source, target, segments } = this.record.opened;
    const known = new Map(this.rows.map((row) => [row.key, row]));
    const counts = new Map();
    const rowOf = (sentence, segment) => {
      const { text } = sentence;
      counts.set(text, (counts.get(text) ?? 0) + 1);
      const key = JSON.stringify([source, target, text, counts.get(text)]);
      const tags = new Tags(sentence);
      const row = known.get(key) ?? { key, coded: text, source: withTags(text), tags, pair: { source, target } };
      return Object.assign(row, { segment });
    };
    this.segments = segments.map((segment) => segment.sentences.map((sentence) => rowOf(sentence, segment)));
    this.rows = this.segments.flat();
    this.rows.forEach((row, index) => (row.number = index + 1));
  }

  // An edit follows its sentence while that is retyped. One that the server has learnt need not be set aside.
  followChanges(earlier) {
    const [before, after] = [new Set(earlier), new Set(this.rows)];
    const fresh = this.rows.filter((row) => !before.has(row));
    const isOfPair = (row) => row.pair.source === this.pair.source && row.pair.target === this.pair.target;
    for (const row of earlier.filter((row) => !after.has(row) && this.editOf(row) && isOfPair(row))) {
      const edit = this.editOf(row);
      const heir = fresh.find((other) => !this.editOf(other) && areAlike(row.source, other.source));
      if (heir) this.edit(heir, { text: edit.text, earlier: edit.earlier, isCarried: true });
      if (heir || edit.taught) this.discard(edit);
    }
    for (const row of earlier) if (!after.has(row)) this.drafts.delete(row.key);
  }

  editOf = (row) => this.edits.get(row.key);
  draftOf = (row) => this.drafts.get(row.key);
  textOf = (row) => this.editOf(row)?.text ?? this.draftOf(row)?.translation ?? "";
  isConfirmed = (row) => Boolean(this.editOf(row)?.confirmed);

  // An edit has its `text`, whether that is `confirmed` and `taught`, and `earlier` texts that gave way to a choice.
  edit(row, fields) {
    const earlier = this.editOf(row)?.earlier ?? [];
    const edit = { work: this.record.id, key: row.key, source: row.source, pair: row.pair, earlier, ...fields };
    this.edits.set(row.key, edit);
    row.fault = "";
    keep("edits", edit);
  }

  discard(edit) {
    this.edits.delete(edit.key);
    forget("edits", [edit.work, edit.key]);
  }

  setDrafts(drafts) {
    for (const draft of drafts) this.drafts.set(draft.key, draft);
    if (!this.isPasted) keep("drafts", ...drafts.map((draft) => ({ ...draft, work: this.record.id })));
  }

  // Edits whose sentence is gone, or that are in another language. They come back with their rows.
  setAside() {
    const keys = new Set(this.rows.map((row) => row.key));
    return [...this.edits.values()].filter((edit) => !keys.has(edit.key));
  }

  // A row's text as the server takes it.
  written(row) {
    return row.tags.written(this.textOf(row)) || row.coded;
  }

  // A segment's rows, with the spaces and codes that stand round them.
  joined(rows) {
    return rows[0].segment.gaps.map((gap, place) => gap + (rows[place] ? this.written(rows[place]) : "")).join("");
  }
}

// Whether their common start and end make up half of the shorter.
function areAlike(first, second) {
  const most = Math.min(first.length, second.length);
  let [start, end] = [0, 0];
  while (start < most && first[start] === second[start]) start++;
  while (start + end < most && first.at(-1 - end) === second.at(-1 - end)) end++;
  return 2 * (start + end) >= most;
}
