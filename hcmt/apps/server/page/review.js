// The review of one work: its progress, the edits that are set aside, and getting the result out.

import { button, byId, element, figure, saveFile, say, setLanguage, showFault } from "./dom.js";
import { Drafter } from "./drafting.js";
import { RowList } from "./list.js";
import { FLAWS } from "./marks.js";
import { flawedWords } from "./notes.js";
import { Fault, call, nameOf } from "./server.js";

export class Review {
  // `refuse` is called with the fault if the server cannot open the work.
  constructor(work, refuse) {
    Object.assign(this, { work, refuse });
    this.list = new RowList(work, () => this.changed(), () => byId("finish").focus());
    this.drafter = new Drafter(work, this);
    byId("finish").textContent = work.isPasted ? "Copy" : "Download";
    byId("finish").onclick = () => this.finish();
    byId("cancel").onclick = () => (this.finishing ? this.cancel() : (location.hash = ""));
  }

  close() {
    this.isClosed = true;
    this.finishing?.abort();
    this.drafter.stop();
  }

  shownRows() {
    return this.list.shown;
  }

  changed(delay = 0) {
    this.outcome = "";
    this.drafter.wake(delay);
    this.update();
  }

  update() {
    if (this.isClosed) return;
    const { rows, record, isPasted } = this.work;
    const confirmed = rows.filter(this.work.isConfirmed).length;
    byId("review").hidden = isPasted && !rows.length && !record.text.trim();
    byId("review").classList.toggle("outdated", Boolean(record.isOutdated && this.drafter.fault));
    byId("review").classList.toggle("empty", !rows.length);
    Object.assign(byId("progress"), { max: rows.length || 1, value: confirmed });
    say(byId("count"), `${figure(confirmed)} of ${figure(rows.length)} confirmed`);
    say(byId("status"), this.status(confirmed));
    byId("cancel").hidden = !this.finishing && (isPasted || !record.isOutdated);
    const warnings = [...new Set([...(record.opened?.warnings ?? []), ...(this.warnings ?? [])])];
    say(byId("warnings"), warnings.map((warning) => `${warning[0].toUpperCase()}${warning.slice(1)}.`).join("\n"));
    this.list.update();
    this.showSetAside();
    // A document opens at the row where its review left off.
    if (rows.length && document.activeElement === byId("name") && !this.hasBegun) {
      this.hasBegun = true;
      this.list.focus(rows.find((row) => !this.work.isConfirmed(row)) ?? rows[0]);
    }
  }

  status(confirmed) {
    const { rows, record, isPasted, pair } = this.work;
    const left = this.drafter.due().filter((row) => this.finishing || !this.work.draftOf(row)).length;
    if (this.outcome || this.drafter.fault) return this.outcome;
    if (record.isOutdated) return isPasted && rows.length ? "" : "Reading…";
    if (left) return `Drafting: ${figure(rows.length - left)} of ${figure(rows.length)}`;
    if (this.finishing) return "Writing…";
    if (!rows.length) return "There is nothing to translate in it.";
    if (confirmed === rows.length) return "All done.";
    return record.source === "auto" ? `Detected: ${nameOf(pair.source)}` : "";
  }

  showSetAside() {
    const edits = this.work.setAside();
    byId("aside").hidden = !edits.length;
    if (edits.length === this.aside?.length && edits.every((edit, place) => edit === this.aside[place])) return;
    this.aside = edits;
    const item = (edit) => {
      const discard = () => {
        this.work.discard(edit);
        this.update();
      };
      const source = setLanguage(element("p", { className: "source" }, edit.source), edit.pair.source);
      const text = setLanguage(element("p", {}, edit.text), edit.pair.target);
      return element("li", { className: "pair" }, source, text, button(discard, "Discard"));
    };
    byId("set-aside").replaceChildren(...edits.map(item));
  }

  // Nothing goes out until every row is of the present source, and has the benefit of every correction.
  async finish() {
    if (this.finishing) return;
    const { signal } = (this.finishing = new AbortController());
    this.changed();
    try {
      await this.drafter.finish();
      this.outcome = this.work.isPasted ? await this.copy() : await this.download(signal);
      showFault("");
    } catch (fault) {
      if (fault instanceof Fault) showFault(fault.message);
      else if (!signal.aborted) throw fault;
    } finally {
      this.finishing = null;
      this.update();
    }
  }

  cancel() {
    this.finishing.abort();
    this.drafter.release(this.finishing.signal.reason);
  }

  async copy() {
    const { work } = this;
    const lines = work.segments.map((rows) => work.joined(rows));
    const text = work.record.opened.gaps.map((gap, place) => gap + (lines[place] ?? "")).join("");
    if (await navigator.clipboard?.writeText(text).then(() => true, () => false)) return "Copied.";
    // A page that comes over a network without TLS has no `clipboard`.
    document.oncopy = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    const isCopied = document.execCommand("copy");
    document.oncopy = null;
    if (!isCopied) throw new Fault("The browser did not allow the copy. Press Copy again.");
    return "Copied.";
  }

  async download(signal) {
    const { work } = this;
    const segments = JSON.stringify(work.segments.map((rows) => this.forServer(rows)));
    const answer = await call("review/write", { file: work.file, segments, ...work.pair }, signal).catch((fault) => {
      if (fault.status !== 409) throw fault;
      work.change({});
      this.changed();
      throw new Fault("The server now reads this file in another way. Look the rows over, and download again.");
    });
    saveFile(`download_file/${answer.translatedFileUrl.split("/").pop()}`);
    this.warnings = answer.warnings;
    const left = work.rows.filter((row) => !work.isConfirmed(row)).length;
    return left ? `Downloaded, with ${figure(left)} not yet confirmed.` : "Downloaded.";
  }

  // A segment's sentences as one. The doubts of those that are not confirmed go into the file's notes.
  forServer(rows) {
    const { work } = this;
    const drafts = rows.filter((row) => !work.editOf(row)).map(work.draftOf).filter(Boolean);
    const flaws = FLAWS.map((flaw) => [flaw, drafts.flatMap((draft) => flawedWords(draft, flaw))]);
    return {
      source: rows[0].segment.text,
      text: work.joined(rows),
      edited: rows.some(work.editOf),
      confirmed: rows.every(work.isConfirmed),
      ...(drafts.length && { confidence: Math.min(...drafts.map((draft) => draft.line_confidence)) }),
      ...Object.fromEntries(flaws.filter(([, words]) => words.length)),
    };
  }
}
