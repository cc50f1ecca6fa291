// The table of streams. Only one page of it is in the document, however many there are.
import { request, save, session } from "../api.js";
import { fill, h } from "../dom.js";
import { count, duration, names, number } from "../format.js";
import { action, badge, button, card, enable, table } from "../parts.js";
import { showStream } from "./stream-details.js";
import { addStream, uploader } from "./stream-form.js";

const pageSize = 50;
const filters = { all: () => true, admitted: (s) => s.admitted, refused: (s) => !s.admitted };

const searchable = (s) => (s.text ??= [s.name, s.stream.talker, ...s.stream.listeners, s.mechanism, s.reason?.message].join("\n").toLowerCase());

export function streams(domain, choices) {
  let all, page = 0;
  const [body, message, position] = [h("div.scroll.streams", h("p.empty", "Loading…")), h("div"), h("span", { id: "position", role: "status" })];
  const filter = () => {
    page = 0;
    domain.remember("streams", { find: search.value, show: show.value });
    list();
  };
  const search = h("input", { id: "search", type: "search", size: 36, "aria-label": "Search", placeholder: "Search by name, station or mechanism", value: choices.find, oninput: filter });
  const show = h("select", { id: "show", "aria-label": "Show", onchange: filter }, Object.keys(filters).map((name) => h("option", { selected: name === choices.show }, name)));
  const turn = (by) => () => ((page += by), list());
  const [previous, next] = [button("Previous", turn(-1)), button("Next", turn(1))];

  const row = (s) => [
    [button(s.name, () => showStream(domain, s, message), { class: "link", "data-key": `stream ${s.name}` }), h("small", `${s.stream.talker} → ${names(s.stream.listeners, 2)}`)],
    badge(s.admitted ? "admitted" : "refused"),
    s.stream.period || s.stream.min_interval ? (s.stream.period ?? `≥ ${s.stream.min_interval}`).replace(/[a-z]+$/, " $&").replace("us", "µs") : "–",
    h("strong", duration(s.latency_ns)),
    duration(s.deadline_ns),
    s.admitted ? s.mechanism : "–",
    s.admitted ? h("small", s.why, s.cut_off && ` Cut off: ${names(s.cut_off)}.`) : s.reason?.message,
  ];

  function list() {
    if (!all) return;
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const found = all.filter((s) => filters[show.value](s) && words.every((word) => searchable(s).includes(word)));
    page = Math.max(0, Math.min(page, Math.ceil(found.length / pageSize) - 1));
    const shown = found.slice(page * pageSize, (page + 1) * pageSize);
    fill(body, shown.length
      ? table(["Stream", "Answer", "#Period", "#Guarantee", "#Deadline", "Mechanism", "Why"], shown.map(row))
      : h("p.empty", all.length ? "No stream matches." : `There are no streams yet.${session.may("plan") ? " Add one, or upload a table." : ""}`));
    fill(position, found.length > pageSize && `${number(page * pageSize + 1)}–${number(page * pageSize + shown.length)} of `, count(found.length, "stream"));
    enable(previous, page > 0);
    enable(next, (page + 1) * pageSize < found.length);
  }

  const download = (format) => action(`Download ${format.toUpperCase()}`, message, async () => {
    save(await (await request(`${domain.path}/streams?format=${format}`)).blob(), `${domain.name}-streams.${format}`);
  });
  return {
    on: ["admissions"],
    async refresh() {
      all = await domain.streams();
      list();
    },
    node: h("div.stack",
      h("div.row", h("h1", "Streams"), download("csv"), download("xlsx"),
        session.may("plan") && [uploader(domain, message), button("Add a stream", () => addStream(domain, message), { class: "primary" })]),
      message,
      card([search, show, h("div.row.push.muted", position, previous, next)], body)),
  };
}
