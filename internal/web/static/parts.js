// The pieces that views share.
import { fill, h } from "./dom.js";

const signs = { good: "✓", warning: "▲", bad: "✕", plain: "○" };
const tones = {
  good: ["admitted", "active", "running", "configured", "locked", "live"],
  warning: ["differs", "holdover", "rolled-back", "reconnecting"],
  bad: ["refused", "failed", "unknown", "unreachable", "down"],
};

export const toneOf = (state) => Object.keys(tones).find((tone) => tones[tone].includes(state)) ?? "plain";

// A state has a sign and a word as well as a colour.
export const badge = (state, tone = toneOf(state)) => h(`span.badge.${tone}`, h("span", { "aria-hidden": "true" }, signs[tone], " "), state);

export const notice = (tone, ...children) => h(`div.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }, children);

export function problem(error) {
  if (!error.errors?.length) return notice("bad", error.message);
  const line = (e) => [e.line && `line ${e.line}`, e.field, e.message].filter(Boolean).join(": ");
  return notice("bad", h("strong", "The request was not accepted."), h("ul", error.errors.map((e) => h("li", line(e)))));
}

export const button = (label, press, attributes = {}) =>
  h("button", { type: "button", onclick: (event) => event.currentTarget.ariaDisabled || press(event), "data-key": label, ...attributes }, label);

// A button that is off keeps the keyboard's focus, which a disabled one would drop.
export const enable = (control, on) => Object.assign(control, { ariaDisabled: on ? null : "true", tabIndex: on ? 0 : -1 });

// Runs what a control asks for, once at a time, and shows a failure in the given place.
export async function attempt(control, place, work) {
  if (control.ariaBusy) return;
  control.ariaBusy = "true";
  fill(place);
  try {
    await work();
  } catch (error) {
    fill(place, problem(error));
  } finally {
    control.ariaBusy = null;
  }
}

export const action = (label, place, work, attributes) => button(label, (event) => attempt(event.currentTarget, place, work), attributes);

export const card = (head, ...body) => h("section.card", h("header", typeof head === "string" ? h("h2", head) : head), body);
export const tile = (label, value, note) => h("div.card", h("small", label), h("strong", value), h("small", note));
export const facts = (pairs) => h("dl", Object.entries(pairs).map(([name, value]) => (value ? [h("dt", name), h("dd", value)] : null)));
export const field = (label, input, hint) => h("label.field", label, input, hint && h("small", hint));

// A heading that starts with # is that of a column of numbers.
export function table(headings, rows) {
  const kind = (i) => (headings[i].startsWith("#") ? ".number" : "");
  return h("table",
    h("thead", h("tr", headings.map((text, i) => h(`th${kind(i)}`, { scope: "col" }, text.replace("#", ""))))),
    h("tbody", rows.map((cells) => h("tr", cells.map((cell, i) => h(`td${kind(i)}`, cell))))));
}

let lists = 0;

// Gives a field suggestions, of which only the first few that match are in the page.
export function suggest(input, load) {
  const list = h("datalist", { id: `suggestions-${++lists}` });
  const offer = async () => {
    const typed = input.value.toLowerCase();
    const all = await load().catch(() => []);
    fill(list, all.filter((name) => name.toLowerCase().includes(typed)).slice(0, 50).map((value) => h("option", { value })));
  };
  input.setAttribute("list", list.id);
  input.autocomplete = "off";
  input.addEventListener("focus", offer);
  input.addEventListener("input", offer);
  return [input, list];
}
