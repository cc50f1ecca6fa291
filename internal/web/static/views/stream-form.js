// Adds streams, from a form or from a table.
import { get, post } from "../api.js";
import { ask } from "../dialog.js";
import { fill, h } from "../dom.js";
import { count, duration, names } from "../format.js";
import { attempt, button, field, notice, suggest } from "../parts.js";

const mostRefusals = 10;

export const untilDeployed = (domain) => [" No switch changes until you ", h("a", { href: domain.link("deployments") }, "deploy"), "."];

function outcome(domain, answers, displaced = []) {
  const refused = answers.filter((s) => !s.admitted);
  const [only] = answers;
  const headline = answers.length === 1 && only.admitted
    ? `${only.name} is admitted${only.latency_ns ? `, with a latency of at most ${duration(only.latency_ns)}` : ""}.`
    : `${count(answers.length - refused.length, "stream")} admitted, ${refused.length} refused.`;
  return notice(refused.length + displaced.length ? "warning" : "good",
    h("strong", headline), untilDeployed(domain),
    h("ul", refused.slice(0, mostRefusals).map((s) => h("li", `${s.name}: ${s.reason.message}`)), displaced.length > 0 && h("li", `Displaced: ${names(displaced)}`)));
}

export function addStream(domain, message) {
  const inputs = {};
  const input = (name, attributes) => (inputs[name] = h("input", { name, autocomplete: "off", ...attributes }));
  const stations = async () => (await domain.network()).stations?.map((s) => s.name) ?? [];
  const body = h("div.fields",
    field("Name", input("name", { required: true })),
    field("Talker", suggest(input("talker", { required: true }), stations)),
    field("Listeners", suggest(input("listeners", { required: true }), stations), "Separate them with commas."),
    field("Payload", input("payload", { required: true, type: "number", min: 1 }), "In bytes."),
    field("Period", input("period"), "Such as 1ms, for a periodic stream."),
    field("Deadline", input("deadline"), "Such as 250us. Best effort has none."),
    field("Least interval", input("min_interval"), "In place of a period, for events."),
    field("Jitter", input("jitter"), "The most that latency may vary."));

  async function work() {
    Object.values(inputs).forEach((node) => (node.ariaInvalid = null));
    const stream = Object.fromEntries(Object.entries(inputs).map(([name, node]) => [name, node.value.trim()]).filter(([, value]) => value));
    Object.assign(stream, { payload: Number(stream.payload), listeners: (stream.listeners ?? "").split(",").map((name) => name.trim()).filter(Boolean) });
    try {
      const answer = await get(domain.streamPath(stream.name ?? " "), { method: "PUT", body: JSON.stringify(stream), headers: { "If-None-Match": "*" } });
      fill(message, outcome(domain, [answer], answer.displaced));
    } catch (error) {
      for (const wrong of error.errors ?? []) {
        delete wrong.line; // a form has no lines
        inputs[wrong.field?.match(/(\w+)(\[\d+\])?$/)?.[1]]?.setAttribute("aria-invalid", "true");
      }
      body.querySelector("[aria-invalid]")?.focus();
      throw error;
    }
  }
  ask({ title: "Add a stream", confirm: "Add", body, work });
}

export function uploader(domain, message) {
  const onchange = () => attempt(opener, message, async () => {
    const [file] = input.files;
    if (!file) return;
    fill(message, notice("plain", `Admitting the streams of ${file.name}…`));
    const admission = await post(`${domain.path}/streams`, file).finally(() => (input.value = ""));
    fill(message, outcome(domain, admission.streams, admission.displaced));
  });
  const input = h("input", { id: "upload", type: "file", accept: ".csv,.tsv,.txt,.xlsx,.yaml,.yml,.json", hidden: true, onchange });
  const opener = button("Upload a table", () => input.click(), { title: "CSV or XLSX. A stream of the same name is replaced." });
  return [opener, input];
}
