// One row: its source, its translation in a plain text box, and, while it is the open one, its tools.
// A text box cannot hold marks, so they lie on a copy of its text behind it, which also gives it its height.

import { button, element, figure, fromTemplate, percent, quoted, say, setLanguage } from "./dom.js";
import { DOUBTFUL, carried, linked, painted, withDifferences, wordMarks } from "./marks.js";
import { aboutWord, flaws, note, problems } from "./notes.js";

const SHOWN_ALTERNATIVES = 3;
const BRANCHES = "The program picks one of the texts in the inner braces. Translate those, and leave the rest.";

const titled = (...children) => element("p", { className: "title" }, ...children);

export class RowView {
  // `list` has the work, and moves between the rows.
  constructor(row, list) {
    Object.assign(this, { row, list, work: list.work, node: fromTemplate("row") });
    const box = (this.box = this.part("textarea"));
    setLanguage(this.part(".source"), row.pair.source, row.source);
    box.oninput = () => this.change({ text: box.value });
    box.onfocus = () => list.show(this);
    box.onkeydown = (event) => this.press(event);
    box.onkeyup = box.onclick = () => this.pointAtCursor();
    // A draft must not change under the cursor of someone who has begun to work in it.
    box.addEventListener("pointerdown", () => (row.isHeld = true));
    this.node.addEventListener("focusout", (event) => (row.isHeld = this.node.contains(event.relatedTarget)));
    this.node.onpointermove = (event) => this.pointAt(document.elementsFromPoint(event.x, event.y));
    this.part(".confirm").onclick = () => this.confirm();
  }

  part = (selector) => this.node.querySelector(selector);

  update() {
    const { row, work } = this;
    const [edit, draft, text] = [work.editOf(row), work.draftOf(row), work.textOf(row)];
    const isOpen = this.list.open === row;
    const state = [edit, draft, isOpen, row.number, row.fault, this.warnedOf];
    if (this.state?.every((value, place) => value === state[place])) return;
    this.state = state;
    const classes = { open: isOpen, edited: edit, confirmed: edit?.confirmed };
    for (const [name, isSo] of Object.entries(classes)) this.node.classList.toggle(name, Boolean(isSo));
    this.part(".number").textContent = figure(row.number);
    this.part(".context").textContent = row.segment.context.replace(/\[(\d)\]$/, " plural form $1");
    this.part(".source").id = `source-${row.number}`;
    this.part(".notes").id = `notes-${row.number}`;
    this.box.ariaLabel = `Translation ${row.number}`;
    this.box.setAttribute("aria-describedby", `source-${row.number} notes-${row.number}`);
    this.box.placeholder = draft || edit || row.fault ? "" : "Drafting…";
    if (this.box.value !== text) this.box.value = text;
    this.box.dir = setLanguage(this.part(".editor"), row.pair.target, text).dir;
    this.showMarks(draft, text);
    this.showNotes(edit, draft, text);
    this.part(".tools").hidden = !isOpen;
    if (isOpen) this.showTools(edit, draft, text);
  }

  showMarks(draft, text) {
    const { row } = this;
    const hasWords = draft && !this.work.isConfirmed(row);
    this.words = hasWords ? [wordMarks(draft, 0), carried(wordMarks(draft, 1), draft.translation, text)] : [[], []];
    [[".source", row.source], [".marks", text]].forEach(([part, own], side) => {
      const tags = row.tags.find(own).map(({ start, stop }) => ({ start, stop, name: "tag" }));
      this.part(part).replaceChildren(...painted(own, [...this.words[side], ...tags]));
    });
    this.point();
  }

  showNotes(edit, draft, text) {
    const notes = edit || draft ? problems(text, this.row.tags) : [];
    if (this.row.fault) notes.push(note("error", this.row.fault));
    if (this.row.tags.hasBranches && !edit?.confirmed) notes.push(note("", BRANCHES));
    if (edit?.isCarried) notes.push(note("", "The source has changed since you wrote this."));
    if (draft && !edit?.confirmed) notes.push(...flaws(draft));
    this.part(".notes").replaceChildren(...notes);
    const state = this.part(".state");
    if (edit) say(state, edit.taught ? "✓ Saved" : edit.confirmed ? "✓ Confirmed" : "Edited");
    else if (draft?.isPresent) say(state, "From the file");
    else say(state, !draft ? "" : draft.stored ? "From memory" : `${percent(draft.line_confidence)} sure`);
    state.classList.toggle("doubtful", !edit && draft?.line_confidence < DOUBTFUL);
  }

  showTools(edit, draft, text) {
    const { row } = this;
    this.part(".confirm").textContent = this.warnedOf === text ? "Confirm anyway" : "Confirm";
    const tags = [...new Set(row.tags.all)].map((tag) => {
      const markup = row.segment.markup[row.tags.codes.get(tag)];
      return button(() => this.place(tag), quoted(tag), ...(markup ? [" ", quoted(markup)] : []));
    });
    this.part(".tags").replaceChildren(...(tags.length ? ["Put at the cursor:", ...tags] : []));
    const others = draft ? [draft.translation, ...draft.alternatives.slice(0, SHOWN_ALTERNATIVES)] : [];
    const choices = (title, texts) => {
      const nodes = [...new Set(texts)].filter((other) => other !== text).map((other) => this.choice(other, text));
      return nodes.length ? [titled(title), ...nodes] : [];
    };
    this.part(".choices").replaceChildren(
      ...choices("Your earlier text", edit?.earlier ?? []),
      ...choices("Other translations", others),
      ...(draft?.nearest && !draft.stored ? this.example(draft.nearest, text) : []),
    );
  }

  example({ source, target, likeness, file }, text) {
    const title = titled(`Nearest example, ${percent(likeness)} alike`, ...(file ? [", from ", quoted(file)] : []));
    const own = element("p", { className: "example" }, ...withDifferences(source, this.row.source));
    return [title, setLanguage(own, this.row.pair.source), this.choice(target, text)];
  }

  choice(other, text) {
    return setLanguage(button(() => this.choose(other), ...withDifferences(other, text)), this.row.pair.target);
  }

  change(fields) {
    this.work.edit(this.row, fields);
    this.list.changed();
  }

  // What the user had typed stays on offer.
  choose(text) {
    const edit = this.work.editOf(this.row);
    const typed = edit && !edit.isChosen && edit.text.trim() ? [edit.text] : [];
    this.change({ text, isChosen: true, earlier: [...typed, ...(edit?.earlier ?? [])] });
    this.box.focus();
  }

  // Insert the tag, or move it with its space if the text has it already. The browser's own commands can be undone.
  place(tag) {
    const { box, row } = this;
    const found = row.tags.find(box.value).filter((each) => each.tag === tag);
    let [cursor, spelling] = [box.selectionEnd, tag];
    box.focus();
    if (!row.tags.hasBranches && found.length >= row.tags.all.filter((each) => each === tag).length) {
      const { start, stop } = found[0];
      const isWord = [box.value[start - 1], box.value[stop]].every((mark) => (mark ?? " ") === " ");
      const [from, to] = !isWord ? [start, stop] : start ? [start - 1, stop] : [start, stop + 1];
      spelling = box.value.slice(start, stop);
      box.setSelectionRange(from, to);
      document.execCommand("delete");
      cursor -= Math.min(Math.max(cursor - from, 0), to - from);
      if (isWord) spelling = box.value[cursor - 1]?.trim() ? ` ${spelling}` : `${spelling} `;
    }
    box.setSelectionRange(cursor, cursor);
    document.execCommand("insertText", false, spelling);
  }

  press(event) {
    if (event.isComposing || event.keyCode === 229) return; // an input method's own Enter
    const step = event.altKey && { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter" || step) event.preventDefault();
    if (step) this.list.move(this.row, step);
    else if (event.key !== "Enter") this.row.isHeld = true;
    else if (!event.repeat) this.confirm();
  }

  // A row with a problem takes a second press, and an empty one is never confirmed.
  confirm() {
    const text = this.row.tags.withNumbers(this.box.value);
    if (!text.trim()) return;
    if (problems(text, this.row.tags).length && this.warnedOf !== text) {
      this.warnedOf = text;
      this.update();
      return this.list.announce(`${this.part(".error").textContent} Press Enter again to confirm it anyway.`);
    }
    if (!this.work.isConfirmed(this.row) || this.row.fault) this.change({ text, confirmed: true });
    this.list.moveOn(this.row);
  }

  pointAtCursor() {
    const cursor = this.box.selectionStart;
    this.point(1, this.words[1].find(({ start, stop }) => start <= cursor && cursor <= stop)?.position);
  }

  pointAt(nodes) {
    const word = nodes.find((node) => node.dataset.position);
    if (word) this.point(this.part(".marks").contains(word) ? 1 : 0, Number(word.dataset.position));
  }

  // Light up a word of the open row and those that it is linked to.
  point(side, position) {
    const draft = this.work.draftOf(this.row);
    const isWord = position !== undefined && this.list.open === this.row;
    [".source", ".marks"].forEach((part, own) => {
      const lit = !isWord ? [] : own === side ? [position] : linked(draft, side, position);
      for (const span of this.part(part).children) {
        span.classList.toggle("lit", lit.includes(Number(span.dataset.position)));
      }
    });
    this.part(".about").replaceChildren(...(isWord ? aboutWord(draft, side, position) : []));
  }
}
