// Calls to the server. Whatever goes wrong becomes a Fault with a sentence for a translator.

import { byId } from "./dom.js";

const BUSY = "The server is too busy just now.";
const BY_STATUS = {
  403: "The server does not allow this. Ask whoever runs it.",
  408: BUSY,
  413: "This is more than the server takes at once. Split it into smaller parts.",
  500: "The server failed at this. Tell whoever runs it.",
  503: BUSY,
};
const NAMES_A_SETTING = /\w=|\bserve\.\w|^[qs] /;

export class Fault extends Error {
  // A fault that is `passing` lies with the server or the key, and the same request may succeed later.
  constructor(message, passing = false, status = 0) {
    super(message);
    Object.assign(this, { passing, status });
  }
}

// What the server offers, and its languages. `connect` fills it in.
export const server = {};

export async function connect() {
  const [settings, languages] = await Promise.all([call("frontend/settings"), call("languages")]);
  Object.assign(server, settings, { languages });
}

export const nameOf = (code) => server.languages.find((language) => language.code === code)?.name ?? code;

export async function call(path, fields, signal) {
  const response = await send(path, fields, signal);
  return response.json().catch(() => silence(signal));
}

export async function send(path, fields, signal) {
  const key = byId("key").value.trim();
  if (fields && server.keyRequired && !key) throw new Fault("This server needs a key. Enter yours above.", true);
  const request = fields && { method: "POST", body: body({ ...fields, api_key: key }) };
  const response = await fetch(path, { ...request, signal }).catch(() => silence(signal));
  if (response.ok) return response;
  const { error } = await response.json().catch(() => silence(signal)); // a proxy's own page is no JSON
  throw refusal(response.status, error);
}

function body(fields) {
  if (!fields.file) return new Blob([JSON.stringify(fields)], { type: "application/json" });
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return form;
}

function silence(signal) {
  signal?.throwIfAborted();
  throw new Fault("The server does not answer. Your work is kept in this browser.", true);
}

function refusal(status, message = "") {
  if (/\bAPI key\b/.test(message)) return new Fault("That key is not right. Ask whoever runs this server.", true);
  return new Fault(BY_STATUS[status] ?? plainly(message), BY_STATUS[status] === BUSY, status);
}

// The server gives a cause, a colon and a cure. A translator cannot act on a cure that names a setting.
function plainly(message) {
  if (!NAMES_A_SETTING.test(message)) return `That did not work: ${message}.`;
  const cause = message.match(/^(.*): /s)?.[1].replace(/ \([^()]*=[^()]*\)/g, "");
  const cure = /encoding=/.test(message) ? "Save the file as UTF-8." : "Ask whoever runs this server.";
  return cause && !NAMES_A_SETTING.test(cause) ? `That did not work: ${cause}. ${cure}` : `That did not work. ${cure}`;
}
