// A work's rows, sorted and filtered, a page at a time, so that a long document costs no more than a short one.

import { arrange, byId, figure, say } from "./dom.js";
import { RowView } from "./row.js";

const PAGE_ROWS = 50;

export class RowList {
  // `changed` is called after an edit or a change of page, and `finished` when no row is left to confirm.
  constructor(work, changed, finished) {
    Object.assign(this, { work, changed, finished, views: new Map(), order: [], first: 0, open: null });
    byId("filters").reset();
    byId("filters").onsubmit = (event) => event.preventDefault();
    byId("filters").oninput = () => {
      this.first = 0;
      this.sort();
      changed();
    };
    byId("earlier").onclick = () => this.turn(-PAGE_ROWS);
    byId("later").onclick = () => this.turn(PAGE_ROWS);
    // Opening a row moves what is below it, so under a pointer that waits until the click is over.
    const rows = byId("rows");
    rows.onpointerdown = rows.onpointercancel = document.onkeydown = (event) => {
      this.isPressed = event.type === "pointerdown";
    };
    rows.onclick = (event) => this.click(event.target);
  }

  get shown() {
    return this.order.slice(this.first, this.first + PAGE_ROWS);
  }

  // The order is taken once, and not after each new draft, so that no row jumps away from its reader.
  sort() {
    const { work } = this;
    const sought = byId("find").value.trim().toLowerCase();
    const isWanted = (row) =>
      !(byId("unconfirmed").checked && work.isConfirmed(row)) &&
      (!sought || `${row.source}\n${work.textOf(row)}`.toLowerCase().includes(sought));
    const confidence = (row) => (work.isConfirmed(row) ? 3 : (work.draftOf(row)?.line_confidence ?? 2));
    const isByConfidence = byId("order").value === "confidence";
    this.sorted = work.rows;
    this.order = work.rows.filter(isWanted);
    if (isByConfidence) this.order.sort((first, second) => confidence(first) - confidence(second));
    this.awaitsDrafts = isByConfidence && !this.order.every(work.draftOf);
  }

  update() {
    const { work } = this;
    const isAtWork = byId("rows").contains(document.activeElement);
    if (this.sorted !== work.rows || (this.awaitsDrafts && !isAtWork)) this.sort();
    if (this.first >= this.order.length) this.first = 0;
    const { shown, first } = this;
    if (!shown.includes(this.open)) this.open = shown.find((row) => !work.isConfirmed(row));
    this.views = new Map(shown.map((row) => [row, this.views.get(row) ?? new RowView(row, this)]));
    for (const view of this.views.values()) view.update();
    arrange(byId("rows"), [...this.views.values()].map((view) => view.node));
    byId("no-rows").hidden = shown.length > 0 || !work.rows.length;
    byId("pages").hidden = this.order.length <= PAGE_ROWS;
    byId("earlier").disabled = first === 0;
    byId("later").disabled = first + PAGE_ROWS >= this.order.length;
    say(byId("range"), `${figure(first + 1)} to ${figure(first + shown.length)} of ${figure(this.order.length)}`);
  }

  viewAt(node) {
    return [...this.views.values()].find((view) => view.node.contains(node));
  }

  click(node) {
    const view = this.viewAt(node);
    this.isPressed = false;
    if (!view || node.closest("button") || view.row === this.open) return;
    this.show(view);
    if (getSelection().isCollapsed) view.box.focus({ preventScroll: true });
  }

  // Open a row, and keep it where it is on the screen while the one above it closes.
  show(view) {
    if (view.row === this.open || this.isPressed) return;
    const { top } = view.node.getBoundingClientRect();
    this.open = view.row;
    this.update();
    scrollBy(0, view.node.getBoundingClientRect().top - top);
  }

  focus(row) {
    this.first = PAGE_ROWS * Math.floor(this.order.indexOf(row) / PAGE_ROWS);
    this.open = row;
    this.changed();
    const { box, node } = this.views.get(row);
    box.focus({ preventScroll: true });
    box.setSelectionRange(box.value.length, box.value.length);
    node.scrollIntoView({ block: "nearest" });
  }

  turn(step) {
    this.focus(this.order[this.first + step]);
  }

  move(row, step) {
    this.focus(this.order[this.order.indexOf(row) + step] ?? row);
  }

  // After a row is confirmed: to the next that is not, and from the last round to the first.
  moveOn(row) {
    const place = this.awaitsDrafts ? 0 : this.order.indexOf(row);
    if (this.awaitsDrafts) this.sort();
    const isLeft = (other) => !this.work.isConfirmed(other);
    const next = this.order.slice(place).find(isLeft) ?? this.order.find(isLeft);
    if (byId("unconfirmed").checked) this.order = this.order.filter(isLeft);
    this.announce(`Row ${row.number} is confirmed.`);
    if (next) return this.focus(next);
    this.changed();
    this.finished();
  }

  announce(message) {
    say(byId("announced"), message);
  }
}
