// One line's card: its words and what they came from, its alternatives, and its correction.
// Users' text only ever goes into text nodes.

const DOUBTFUL = 0.5;
const JOINER = "￭";
const RIGHT_TO_LEFT = new Set(["Adlm", "Arab", "Hebr", "Mand", "Nkoo", "Rohg", "Syrc", "Thaa"]);

export function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// A line may open with a name in another script, so its language decides its direction where it can.
export function setLanguage(node, code) {
  let script;
  try {
    script = new Intl.Locale(code).maximize().script;
  } catch {
    // A model's own label for a language need not be a tag.
  }
  node.lang = script ? code : "";
  node.dir = !script ? "auto" : RIGHT_TO_LEFT.has(script) ? "rtl" : "ltr";
}

// Show the text as it is written, with a span round each of its words. Returns the spans by position.
function showWords(paragraph, text, words) {
  const spans = [];
  let done = 0;
  paragraph.replaceChildren();
  words.forEach((word, position) => {
    const spelling = word.replaceAll(JOINER, "") || word;
    const start = text.indexOf(spelling, done);
    // A word that tokenising has respelt is not found, and must not be taken for a later one.
    const missed = words.slice(spans.length, position).join("").length;
    if (!spelling || start < 0 || text.slice(done, start).replace(/<[^<>]*>|\s/g, "").length > 2 * missed + 2) return;
    spans[position] = element("span", spelling, { className: "word", tabIndex: -1 });
    paragraph.append(text.slice(done, start), spans[position]);
    done = start + spelling.length;
  });
  paragraph.append(text.slice(done));
  paragraph.querySelector(".word")?.setAttribute("tabindex", 0);
  return spans;
}

// A paragraph is one stop for Tab, and the arrow keys move within it.
function moveFocus(event) {
  const paragraph = event.currentTarget;
  const words = [...paragraph.querySelectorAll(".word")];
  const here = words.indexOf(event.target);
  const right = paragraph.matches(":dir(rtl)") ? -1 : 1;
  const next = words[{ ArrowRight: here + right, ArrowLeft: here - right, Home: 0, End: words.length - 1 }[event.key]];
  if (!next) return;
  event.preventDefault();
  for (const word of words) word.tabIndex = word === next ? 0 : -1;
  next.focus();
}

export class Line {
  // `save` teaches the server a correction. It is null if the server takes none.
  constructor(details, languages, save) {
    this.card = document.getElementById("line").content.firstElementChild.cloneNode(true);
    this.part = (selector) => this.card.querySelector(selector);
    this.save = save;
    setLanguage(this.part(".source"), languages.source);
    for (const part of [".translation", ".alternatives", "textarea"]) setLanguage(this.part(part), languages.target);
    for (const part of [".source", ".translation"]) this.part(part).onkeydown = moveFocus;
    this.card.onpointerover = this.card.onclick = (event) => this.point(event.target);
    this.card.addEventListener("focusin", (event) => this.point(event.target));
    this.card.onpointerleave = () => this.point(document.activeElement);
    this.card.addEventListener("focusout", () => this.point(null));
    this.part(".more").onclick = () => this.open(this.part(".alternatives").hidden ? ".more" : null);
    this.part(".correct").onclick = () => this.open(this.part("form").hidden ? ".correct" : null);
    this.part(".cancel").onclick = () => this.close();
    this.part(".save").textContent = save ? "Save" : "Use";
    this.part("form").onsubmit = (event) => {
      event.preventDefault();
      this.submit();
    };
    this.card.onkeydown = (event) => {
      if (event.isComposing) return;
      if (event.key === "Escape") this.close();
      if (event.key === "Enter" && event.target === this.part("textarea")) {
        event.preventDefault();
        this.part("form").requestSubmit();
      }
    };
    this.update(details);
  }

  // What the user has chosen or written outlasts a new answer from the server.
  update(details) {
    if (JSON.stringify(details) === JSON.stringify(this.details)) return;
    const isOwn = this.details && this.text !== this.details.translation;
    this.details = details;
    const choices = [details.translation, ...details.alternatives];
    this.part(".alternatives").replaceChildren(
      ...choices.map((text) => element("button", text, { type: "button", onclick: () => this.pick(text) })),
    );
    this.part(".more").hidden = choices.length < 2;
    if (choices.length < 2) this.part(".alternatives").hidden = true;
    if (details.stored && !this.part(".state").textContent) this.tell("From the translation memory");
    this.show(isOwn ? this.text : details.translation);
  }

  // Only the model's best translation has links and confidences.
  show(text) {
    const { details } = this;
    const isBest = text === details.translation;
    this.text = text;
    this.sources = showWords(this.part(".source"), details.source, isBest ? details.source_words : []);
    this.targets = showWords(this.part(".translation"), text, isBest ? details.target_words : []);
    this.sources.forEach((span, position) => {
      span.classList.toggle("unknown", details.unknown.includes(position));
      span.classList.toggle("dropped", details.dropped?.includes(position) ?? false);
    });
    this.targets.forEach((span, position) => {
      const isCopy = this.linked(1, position).some((source) => details.unknown.includes(source));
      span.classList.toggle("unknown", isCopy);
      span.classList.toggle("doubtful", !isCopy && details.confidence[position] < DOUBTFUL);
    });
    this.point(null);
  }

  // The words on the other side that a word is linked to. Side 0 is the source.
  linked(side, position) {
    return this.details.links.filter((link) => link[side] === position).map((link) => link[1 - side]);
  }

  // The chunk that holds a word. A model with no chunks has the smallest phrase that it translated whole.
  chunk(side, position, sources) {
    const holds = ([start, stop], word) => start <= word && word < stop;
    const size = (step) => step.source[1] - step.source[0];
    const steps = this.details.derivation.filter((step) => holds(step[side ? "target" : "source"], position));
    const step = steps.sort((first, second) => size(first) - size(second))[0];
    const chunk = this.details.chunks.find((chunk) => holds(chunk.source, sources[0] ?? step?.source[0]));
    return chunk ? { name: `chunk ${chunk.type}`.trim(), span: chunk.source } : step && { name: "phrase", span: step.source };
  }

  point(node) {
    for (const span of this.card.querySelectorAll(".lit, .near")) span.classList.remove("lit", "near");
    const side = this.targets.includes(node) ? 1 : 0;
    const position = [this.sources, this.targets][side].indexOf(node);
    if (position < 0) return this.part(".about").replaceChildren();
    const others = this.linked(side, position);
    const [sources, targets] = side ? [others, [position]] : [[position], others];
    for (const source of sources) this.sources[source]?.classList.add("lit");
    for (const target of targets) this.targets[target]?.classList.add("lit");
    const quote = (words) => element("bdi", words.join(" ").replaceAll(` ${JOINER}`, "").replaceAll(JOINER, ""));
    const otherWords = others.map((other) => this.details[side ? "source_words" : "target_words"][other]);
    const about = [quote([node.textContent])];
    if (others.length) about.push(side ? " comes from " : " became ", quote(otherWords));
    else about.push(side ? " has no source word" : " has no word of its own");
    const chunk = this.chunk(side, position, sources);
    if (chunk) {
      this.sources.slice(...chunk.span).forEach((span) => span.classList.add("near"));
      about.push(` · ${chunk.name}: `, quote(this.details.source_words.slice(...chunk.span)));
    }
    if (side && position in this.details.confidence) {
      about.push(` · ${Math.round(100 * this.details.confidence[position])}% sure`);
    }
    const marks = ["doubtful", "unknown", "dropped"].filter((mark) => node.classList.contains(mark));
    this.part(".about").replaceChildren(...about, ...marks.map((mark) => ` · ${mark}`));
  }

  // Open the panel of this button, and close the other.
  open(button) {
    for (const [own, panel] of [[".more", ".alternatives"], [".correct", "form"]]) {
      this.part(own).setAttribute("aria-expanded", own === button);
      this.part(panel).hidden = own !== button;
    }
    if (button === ".more") this.part(".alternatives button").focus();
    if (button === ".correct") {
      this.part("textarea").value = this.text;
      this.part("textarea").focus();
    }
  }

  close() {
    const opener = this.part('[aria-expanded="true"]');
    this.open(null);
    opener?.focus();
  }

  pick(text) {
    this.show(text);
    const isOther = text !== this.details.translation;
    this.tell(isOther ? "Your choice" : "");
    if (isOther && this.save) this.open(".correct");
    else this.close();
  }

  async submit() {
    const text = this.part("textarea").value.replace(/\s*\n\s*/g, " ").trim();
    if (!text) return this.tell("Write the translation first", true);
    try {
      await this.save?.(this.details.source, text);
    } catch (error) {
      return this.tell(error.message, true);
    }
    this.show(text);
    this.tell(this.save ? "Saved" : "Changed here only: the server learns with serve.suggestions=true");
    this.close();
  }

  tell(message, isError = false) {
    this.part(".state").textContent = message;
    this.part(".state").classList.toggle("error", isError);
  }
}
