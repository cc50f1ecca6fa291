// All that one stream asked for and was told.
import { request, session } from "../api.js";
import { ask } from "../dialog.js";
import { fill, h } from "../dom.js";
import { duration, names } from "../format.js";
import { badge, button, facts, notice } from "../parts.js";
import { untilDeployed } from "./stream-form.js";

function refusal(reason) {
  const fit = reason.would_fit ?? {};
  const changes = [
    fit.deadline_ns && `a deadline of ${duration(fit.deadline_ns)}`, fit.jitter_ns && `a jitter of ${duration(fit.jitter_ns)}`,
    fit.periods_ns && `a period of ${fit.periods_ns.map(duration).join(" or ")}`, fit.payload && `a payload of ${fit.payload} bytes`,
  ];
  return [notice("warning", reason.message), facts({
    "Failure code": reason.code, Verdict: reason.verdict, Port: reason.port,
    "In the way": reason.blocked_by && names(reason.blocked_by), "Would fit with": changes.filter(Boolean).join(", or "),
  })];
}

export function showStream(domain, s, message) {
  const time = (ns) => ns !== undefined && duration(ns);
  const remove = () => {
    dialog.close();
    ask({
      title: `Remove ${s.name}?`, confirm: "Remove",
      body: h("p", "Its room is freed at once. The switches keep it until the next deployment."),
      async work() {
        await request(domain.streamPath(s.name), { method: "DELETE" });
        fill(message, notice("good", h("strong", `${s.name} is removed.`), untilDeployed(domain)));
      },
    });
  };
  const dialog = ask({
    title: s.name,
    body: [
      facts({
        Answer: badge(s.admitted ? "admitted" : "refused"), Talker: s.stream.talker, Listeners: s.stream.listeners.join(", "),
        "Cut off": s.cut_off?.join(", "), Payload: `${s.stream.payload} bytes`, Period: time(s.period_ns),
        Guarantee: time(s.latency_ns), Deadline: time(s.deadline_ns), Jitter: time(s.jitter_ns), Mechanism: s.mechanism, Why: s.why,
        Offset: time(s.offset_ns), Priority: s.priority?.toString(), VLAN: s.vlan, Destination: s.destination,
      }),
      s.reason && refusal(s.reason),
    ],
    extra: [
      s.admitted && [h("a", { href: domain.link("topology", { stream: s.name }) }, "Route"), h("a", { href: domain.link("timeline", { stream: s.name }) }, "Timeline")],
      session.may("plan") && button("Remove…", remove),
    ],
  });
}
