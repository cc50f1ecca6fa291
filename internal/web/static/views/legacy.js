// Each legacy system's state, and its drift and phase over time.
import { get } from "../api.js";
import { fill, h } from "../dom.js";
import { duration, moment, ppm } from "../format.js";
import { badge, card, facts, notice } from "../parts.js";
import { picture } from "../picture.js";

function panel(domain, name) {
  const [state, details] = [h("span"), h("div.pad.stack")];
  const chart = picture(domain, () => ({ name: "drift", system: name }));
  chart.saver.classList.add("push");
  return {
    node: card([h("h2", name), state, chart.saver], h("div.split", chart.node, details)),
    update(s) {
      fill(state, badge(s.state));
      fill(details, s.alarm && notice("warning", h("strong", "Alarm: "), s.alarm.message), h("p", s.reason), facts({
        Drift: ppm(s.drift_ppm), "Most allowed": `±${s.max_drift_ppm} ppm`, "Phase error": duration(s.phase_error_ns), Margin: duration(s.margin_ns),
        Correction: s.correction ? [ppm(s.correction.drift_ppm), " ", badge(s.correction.state)] : "none",
        "Timed stream": s.stream?.name, "Last report": moment(s.last_report_at),
      }));
      return chart.draw();
    },
  };
}

export function legacy(domain) {
  const list = h("div.stack");
  let panels = [], shown;
  return {
    on: ["admissions", "legacy-system"],
    everyMs: 2000, // a report that changes no state is no event
    async refresh() {
      const systems = (await get(`${domain.path}/legacy-systems`)).legacy_systems;
      const named = JSON.stringify(systems.map((s) => s.name));
      if (named !== shown) {
        [shown, panels] = [named, systems.map((s) => panel(domain, s.name))];
        fill(list, panels.length ? panels.map((p) => p.node) : h("p.card.empty", "This network has no legacy systems: groups of stations that share a clock other than gPTP."));
      }
      await Promise.all(systems.map((s, i) => panels[i].update(s)));
    },
    node: h("div.stack", h("h1", "Legacy systems"), list),
  };
}
