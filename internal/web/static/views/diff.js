// What changes from one plan to the next.
import { h } from "../dom.js";
import { count, names, number } from "../format.js";
import { notice } from "../parts.js";

const mostLines = 300;
const mostOpen = 12;

const port = (p) => (p.port ? `${p.node}:${p.port}` : p.node);
const mark = (sign, tone, text) => [h(`span.badge.${tone}`, sign), " ", text];

function gateList(c) {
  if (!c.entries_after) return mark("−", "bad", port(c));
  const entries = `${port(c)}: ${count(c.entries_after, "entry", "entries")}`;
  return c.entries_before ? mark("~", "warning", `${entries}, was ${c.entries_before}`) : mark("+", "good", entries);
}

const group = (title, items, line) => items.length > 0 && h("details", { open: items.length <= mostOpen, "data-key": title },
  h("summary", { "data-key": `${title} summary` }, `${title} (${number(items.length)})`),
  h("ul.changes", items.slice(0, mostLines).map((item) => h("li", line(item))), items.length > mostLines && h("li.muted", `and ${number(items.length - mostLines)} more`)));

export const summary = (d) => [
  h("p", `Streams: ${number(d.added.length)} added, ${number(d.removed.length)} removed, ${number(d.moved.length)} moved, ${number(d.unchanged)} unchanged.`),
  d.retimed.length > 0 && notice("warning", `Stop the talkers of ${names(d.retimed)} until they follow the new plan: their old frames could delay other streams.`),
];

export const diff = (d) => [
  summary(d),
  group("Added streams", d.added, (name) => mark("+", "good", name)),
  group("Removed streams", d.removed, (name) => mark("−", "bad", name)),
  group("Moved streams", d.moved, (m) => mark("~", "warning", `${m.name}: new ${m.changes.join(", ")}`)),
  group("Gate lists", d.ports, gateList),
  group("Shapers and preemption", d.shaping ?? [], (c) => mark("~", "warning", port(c.after))),
  group("Forwarding and other tables", d.switches, (name) => mark("~", "warning", name)),
];
