// The confirmations before anything goes to a switch.
import { post } from "../api.js";
import { ask } from "../dialog.js";
import { h } from "../dom.js";
import { names } from "../format.js";
import { facts, notice } from "../parts.js";
import { diff, summary } from "./diff.js";

function forcing() {
  const box = h("input", { type: "checkbox" });
  return [box, h("label", box, " Force: go on although a running stream is refused or a switch is not ready")];
}

// The plan is stored only now, and only if the admissions are still those whose diff was shown.
export function confirmDeploy(domain, pending, started) {
  const [force, label] = forcing();
  let plan;
  ask({
    title: `Deploy to ${domain.name}?`, confirm: "Deploy",
    body: [summary(pending.diff), h("p.muted", "If a switch fails, those that were changed are put back."), label],
    async work() {
      plan ??= await post(`${domain.path}/plans`, {}, { "If-Match": `"${pending.revision}"` }).catch((error) => {
        throw error.status === 412 ? new Error("The admissions have changed since you looked. Cancel, and review the changes again.") : error;
      });
      await post(`${domain.path}/deployments`, { plan: plan.id, force: force.checked });
      started();
    },
  });
}

// Without a plan, it goes back to the one that was active before the deployed one.
export async function confirmRollback(domain, plan, started) {
  const preview = await post(`${domain.path}/deployments`, { rollback: true, plan, dry_run: true });
  const obstacles = [...preview.problems, ...preview.switches.filter((s) => s.problem).map((s) => `${s.name}: ${s.problem}`)];
  const [force, label] = forcing();
  ask({
    title: `Roll ${domain.name} back to plan ${preview.plan}?`, confirm: "Roll back",
    body: [
      obstacles.length > 0 && notice("warning", names(obstacles)),
      diff(preview.diff), h("p.muted", "Every request stays. Streams added since are admitted again, and wait for the next deployment."), label,
    ],
    work: () => post(`${domain.path}/deployments`, { rollback: true, plan: preview.plan, force: force.checked }).then(started),
  });
}

// The daemon pins what each switch offers at that moment, which need not be what was shown.
function pinned(keys, shown) {
  const unseen = keys.filter((k) => !shown.some((s) => s.name === k.switch && s.offered_host_key === k.host_key));
  if (unseen.length) {
    return notice("bad", h("strong", "These keys were pinned, but were not among those shown."),
      " Check them against the switches before you deploy, and correct any that is wrong in the network file.",
      h("ul", unseen.map((k) => h("li", `${k.switch}: `, h("code", k.host_key)))));
  }
  return keys.length ? notice("good", `Pinned the host keys of ${names(keys.map((k) => k.switch))}. Deploy again.`)
    : notice("plain", "No key was pinned. Write a changed key in the network file.");
}

// done gets a notice of the result.
export function confirmHostKeys(domain, switches, done) {
  ask({
    title: "Accept host keys?", confirm: "Accept",
    body: [
      h("p", "Check these fingerprints against the switches. Each switch that has no key gets the one that it offers now. A pinned key is never replaced."),
      facts(Object.fromEntries(switches.map((s) => [s.name, h("code", s.offered_host_key)]))),
    ],
    work: async () => done(pinned((await post(`${domain.path}/host-keys`)).host_keys, switches)),
  });
}
