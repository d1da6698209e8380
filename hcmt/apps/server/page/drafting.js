// Keeps a work and the server in step, one request at a time: it opens the work, teaches what was confirmed, and
// drafts the rows that need it, those on show first. After a passing fault it tries again by itself.

import { showFault } from "./dom.js";
import { Fault, call, server } from "./server.js";
import { shared } from "./storage.js";
import { withTags } from "./tags.js";

const DRAFTED_ROWS = 25; // in one request
const CHECKED_ROWS = 100;
const RETRY_MILLISECONDS = 1500;
const REST_MILLISECONDS = 1000; // between redrafts that nobody is waiting for

// A draft from before the model's last lesson is stale, in every work and tab.
export const noteLesson = () => (shared.lessonTime = now() + 1);
const now = () => Math.max(Date.now(), shared.lessonTime ?? 0); // the clock may have been set back

export class Drafter {
  // `view` has `shownRows()`, and is told of progress by `update()` and of a refused file by `refuse(fault)`.
  constructor(work, view) {
    Object.assign(this, { work, view, since: now(), restsUntil: 0, waiting: [], stopping: new AbortController() });
  }

  wake(delay = 0) {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.run(), delay);
  }

  // The server drops the work of a request that is aborted. What was confirmed is still taught.
  stop() {
    this.stopping.abort();
    this.release(this.stopping.signal.reason);
    this.wake();
  }

  // Resolves when every row is up to date, and fails if that cannot be.
  finish() {
    this.wake();
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }

  release(fault) {
    for (const { resolve, reject } of this.waiting.splice(0)) fault ? reject(fault) : resolve();
  }

  async run() {
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      while (await this.step()) this.report(null);
      this.report(null);
    } catch (fault) {
      if (this.stopping.signal.aborted) return;
      if (!(fault instanceof Fault)) throw fault;
      this.release(fault);
      this.report(fault);
      if (fault.passing) this.wake(RETRY_MILLISECONDS);
      else this.view.refuse(fault);
    } finally {
      this.isRunning = false;
    }
  }

  report(fault) {
    if (this.stopping.signal.aborted) return;
    if (fault || this.fault) showFault(fault?.message ?? "");
    this.fault = fault;
    this.view.update();
  }

  // Returns whether it did anything.
  async step() {
    const { work } = this;
    const lesson = server.suggestions && work.rows.find((row) => this.isUntaught(row));
    if (lesson) await this.teach(lesson);
    else if (this.stopping.signal.aborted) return false;
    else if (work.record.isOutdated) await this.open();
    else return this.draftNext();
    return true;
  }

  isUntaught(row) {
    return this.work.isConfirmed(row) && !this.work.editOf(row).taught && !row.fault;
  }

  async teach(row) {
    const edit = this.work.editOf(row);
    try {
      await call("suggest", { q: row.coded, s: this.work.written(row), ...row.pair });
    } catch (fault) {
      if (fault.passing) throw fault;
      row.fault = "The server could not learn from this row. Your translation is kept here all the same.";
      return;
    }
    noteLesson();
    if (this.work.editOf(row) === edit) this.work.edit(row, { ...edit, taught: true });
  }

  async open() {
    const { record, file, isPasted } = this.work;
    const { source, target } = record;
    const isBlank = isPasted && !record.text.trim();
    let opened = { ...this.work.pair, segments: [], gaps: [], warnings: [] };
    if (!isBlank) opened = await call("review/open", { file, source, target }, this.stopping.signal);
    if (this.work.record === record) this.work.open(opened);
  }

  // The rows that need a draft: those with none, and untouched ones with a stale one. A row on show needs all of
  // its details anew, also after a reload. For the others it is enough to have `checked` their translation.
  due(shown = null) {
    const since = Math.max(shown ? this.since : 0, shared.lessonTime ?? 0);
    return (shown ?? this.work.rows).filter((row) => {
      const draft = this.work.draftOf(row);
      return !row.fault && this.mayDraft(row) && (!draft || (shown ? draft.time : draft.checked) < since);
    });
  }

  mayDraft(row) {
    return !this.work.draftOf(row) || !(row.isHeld || this.work.editOf(row));
  }

  async draftNext() {
    const [shown, all] = [this.due(this.view.shownRows()), this.due()];
    const urgent = shown.length ? shown : all.filter((row) => !this.work.draftOf(row));
    const isRested = this.waiting.length || performance.now() >= this.restsUntil;
    if (urgent.length) await this.draft(batchOf(urgent, DRAFTED_ROWS));
    else if (all.length && isRested) await this.check(batchOf(all, CHECKED_ROWS));
    else {
      if (all.length) this.wake(REST_MILLISECONDS);
      else this.release();
      return false;
    }
    this.restsUntil = performance.now() + REST_MILLISECONDS;
    return true;
  }

  // A plain translation is several times as quick as details, and a lesson leaves most of them as they were.
  async check(rows) {
    const [checked, q] = [Math.max(now(), this.since), rows.map((row) => row.coded)];
    const answer = await call("translate", { q, ...rows[0].pair }, this.stopping.signal).catch((fault) => {
      if (!(fault instanceof Fault) || fault.passing) throw fault;
    });
    const texts = answer?.translatedText.map(withTags);
    const isSame = (row, place) => texts && texts[place] === this.work.draftOf(row)?.translation;
    const changed = rows.filter((row, place) => !isSame(row, place));
    this.work.setDrafts(rows.filter(isSame).map((row) => ({ ...this.work.draftOf(row), checked })));
    if (changed.length) await this.draft(changed);
  }

  // If a batch fails, its rows are tried one by one, so that only the one at fault has no draft.
  async draft(rows) {
    const [time, q] = [Math.max(now(), this.since), rows.map((row) => row.coded).join("\n")];
    try {
      const { lines } = await call("details", { q, ...rows[0].pair }, this.stopping.signal);
      const stamps = { time, checked: time };
      const drafts = rows.map((row, place) => ({ ...forPage(lines[place], row.segment), key: row.key, ...stamps }));
      this.work.setDrafts(drafts.filter((_, place) => this.mayDraft(rows[place])));
    } catch (fault) {
      if (!(fault instanceof Fault) || fault.passing) throw fault;
      if (rows.length === 1) rows[0].fault = "The server could not draft this row. Please translate it yourself.";
      else for (const row of rows) await this.draft([row]);
    }
  }
}

function batchOf(rows, most) {
  let room = server.charLimit + 1;
  return rows.slice(0, most).filter((row, place) => (room -= row.coded.length + 1) >= 0 || !place);
}

// A line's details without the model's scores, and with tags for the codes in all of its texts.
// What the file itself has for the message goes before a searched translation.
function forPage({ features, weights, ...details }, { present, finished, sentences }) {
  const own = sentences.length === 1 && (present ?? (!details.stored && finished));
  if (own && own !== details.translation) {
    const noWords = { source_words: [], target_words: [], unknown: [], guessed: [], dropped: [] };
    const alternatives = [details.translation, ...details.alternatives];
    const origin = { isPresent: Boolean(present), stored: !present, line_confidence: present ? 0 : 1 };
    Object.assign(details, noWords, origin, { translation: own, alternatives });
  }
  return JSON.parse(withTags(JSON.stringify(details)));
}
