// The network at a glance: its map, its switches' health and what is down.
import { get, post, session } from "../api.js";
import { ask } from "../dialog.js";
import { fill, h } from "../dom.js";
import { count, duration, moment, names, number } from "../format.js";
import { action, badge, button, card, facts, notice, suggest, table, tile, toneOf } from "../parts.js";
import { zoomHelp } from "../zoom.js";
import { map } from "./map.js";

const worstFirst = ["bad", "warning", "plain", "good"];

function showSwitch(domain, s, state) {
  ask({
    title: s.name,
    body: [
      facts({
        State: badge(state), Note: s.message, Address: s.address, Plan: s.plan, gPTP: s.sync, Dialect: s.dialect,
        "Ports down": s.down_ports?.join(", "), "Last answered": s.read_at && moment(s.read_at),
      }),
      s.differences && notice("warning", h("strong", "It differs from the deployed plan."), h("ul", s.differences.map((d) => h("li", d)))),
    ],
    extra: h("a", { href: domain.link("timeline", { node: s.name }) }, "Show its gates"),
  });
}

function failure(f) {
  const fates = ["protected", "rerouted", "moved", "lost", "displaced"].filter((fate) => f.streams[fate].length);
  return h("div",
    h("h3", badge("down"), " ", f.part),
    h("p.muted", `Since ${moment(f.since)}`),
    f.reason && h("p.muted", f.reason),
    fates.map((fate) => h("p", h("strong", `${fate}: `), names(f.streams[fate]))));
}

const route = (domain, s) => card([h("h2", s.name), badge(s.admitted ? "admitted" : "refused")],
  h("div.pad.stack",
    facts({
      Talker: s.stream.talker, Listeners: names(s.stream.listeners), Mechanism: s.mechanism,
      Guarantee: s.latency_ns && duration(s.latency_ns), Deadline: s.deadline_ns && duration(s.deadline_ns), Refusal: s.reason?.message,
    }),
    s.admitted && h("a", { href: domain.link("timeline", { stream: s.name }), "data-key": "hops" }, "Show its hops in time")));

export function topology(domain, choices) {
  let stream = choices.stream, switches = [];
  const drawing = map(domain, () => stream);
  const [tiles, traced, down, list, message] = [h("div.tiles"), h("div"), h("div"), h("div.scroll.short"), h("div")];
  const state = (s) => (domain.outage.failures.some((f) => f.part === s.name) ? "down" : s.state);
  const open = (name) => switches.filter((s) => s.name === name).forEach((s) => showSwitch(domain, s, state(s)));
  drawing.node.addEventListener("click", (event) => open(event.target.closest("[data-node]")?.dataset.node));

  async function trace() {
    const name = stream;
    const [answer] = await Promise.all([name && get(domain.streamPath(name)).catch(() => undefined), drawing.draw()]);
    if (name === stream) fill(traced, answer ? route(domain, answer) : null);
  }
  const input = h("input", { id: "route", type: "search", placeholder: "a stream's name", value: stream });
  const choose = () => {
    stream = input.value.trim() || undefined;
    domain.remember("topology", { stream });
    trace();
  };
  input.addEventListener("change", choose);
  input.addEventListener("input", () => input.value || choose());

  async function status() {
    ({ switches } = await get(`${domain.path}/switches`));
    const { summary, outage } = domain;
    const rank = (s) => worstFirst.indexOf(toneOf(state(s)));
    fill(tiles,
      tile("Switches", `${switches.filter((s) => toneOf(state(s)) === "good").length} of ${switches.length}`, "hold the deployed plan"),
      tile("Streams admitted", number(summary.admitted), summary.refused ? h("a", { href: domain.link("streams", { show: "refused" }), "data-key": "refused" }, `${number(summary.refused)} refused`) : "none refused"),
      tile("Parts down", number(outage.failures.length), `${count(outage.interrupted.length, "stream")} interrupted`),
      tile("Deployed", summary.deployed_plan ? `Plan ${summary.deployed_plan}` : "Nothing", h("a", { href: domain.link("deployments"), "data-key": "pending" }, "Review pending changes")));
    fill(down, outage.failures.length > 0 && card("Down", h("div.pad.stack.scroll.short", { id: "failures", "data-key": "failures" }, outage.failures.map(failure))));
    const pick = (name) => () => (drawing.find(name), open(name));
    fill(list, table(["Switch", "State"], switches.toSorted((a, b) => rank(a) - rank(b)).map((s) => [button(s.name, pick(s.name), { class: "link" }), badge(state(s))])));
  }

  async function checkNow() {
    const read = (await post(`${domain.path}/checks`)).switches;
    const faults = read.filter((s) => ["bad", "warning"].includes(toneOf(s.state))).map((s) => `${s.name} (${s.state})`);
    fill(message, notice(faults.length ? "warning" : "plain", `Checked at ${moment(Date.now())}. `, faults.length > 0 && `Look at ${names(faults)}.`));
    await status();
  }
  const check = session.may("operate") && action("Check now", message, checkNow, { class: "push" });
  return {
    on: ["admissions", "switch", "failures"],
    refresh: () => Promise.all([status(), trace()]),
    node: h("div.stack", tiles, message, h("div.split",
      card([h("h1", "Topology"), h("label.row", "Route of", suggest(input, async () => (await domain.network()).streams?.map((s) => s.name) ?? [])), drawing.controls],
        drawing.node, h("footer", zoomHelp)),
      h("div.stack", down, traced, card([h("h2", "Switches"), check], list)))),
  };
}
