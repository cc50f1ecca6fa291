// What stands in place of a domain that the daemon does not have.
import { h } from "../dom.js";

export const absent = (name, domains) => h("div.card.empty.stack", domains.length
  ? [h("h1", `There is no domain ${name}`), h("p", "This token reaches:"), domains.map((d) => h("p", h("a", { href: `#/${encodeURIComponent(d.name)}` }, d.name)))]
  : [h("h1", name ? `There is no domain ${name}` : "No network yet"),
    h("p", "Start one with ", h("code", "cncd init"), " and store it with ", h("code", "cncd apply network.yaml streams.csv"), ".")]);
