// What waits to be deployed, how a deployment goes, and those before it.
import { get, query, session } from "../api.js";
import { fill, h, inTurn } from "../dom.js";
import { count, moment } from "../format.js";
import { action, attempt, badge, button, card, enable, notice, table } from "../parts.js";
import { confirmDeploy, confirmHostKeys, confirmRollback } from "./deploy-dialogs.js";
import { diff } from "./diff.js";

const pageSize = 20;

const underWay = (d) => d.state === "pending" || d.state === "running";
const stateOf = (d) => (underWay(d) ? badge("under way") : badge(d.state));

// A switch that is configured has yet to be seen running its lists.
const share = (s) => ({ pending: 0, configured: 0.5 })[s.state] ?? 1;
const tally = (switches) => Object.entries(Object.groupBy(switches, (s) => s.state)).map(([state, those]) => `${those.length} ${state}`).join(", ");

export function deployments(domain) {
  const [message, changes, progress, history] = [h("div"), h("div.pad.stack", { id: "pending" }, h("p.muted", "Loading…")), h("div", { id: "progress" }), h("div.scroll", { id: "history" })];
  const operates = session.may("operate");
  let pending, pendingAt, list = [], chosen, before;
  const loadHistory = inTurn(readHistory);
  const turn = (label, to) => action(label, message, () => ((before = to()), loadHistory()), { hidden: true });
  const [newest, older] = [turn("Newest", () => undefined), turn("Older", () => list.at(-1).id)];
  function started() {
    before = undefined;
    attempt(history, message, loadHistory);
  }
  const deploy = button("Deploy…", () => confirmDeploy(domain, pending, started), { class: "primary", "aria-disabled": "true" });
  const rollback = action("Roll back…", message, () => confirmRollback(domain, undefined, started), { "aria-disabled": "true" });

  async function loadPending() {
    if (pendingAt === domain.summary) return;
    const at = domain.summary;
    pending = await get(`${domain.path}/pending`);
    pendingAt = at;
    fill(changes,
      pending.changed ? diff(pending.diff) : h("p.muted", at.deployed_plan ? `No changes: the admissions are those of plan ${at.deployed_plan}.` : "No stream is admitted yet."),
      at.refused > 0 && h("p", h("a", { href: domain.link("streams", { show: "refused" }) }, count(at.refused, "refused stream")), " will not be carried."));
  }

  // Pinning makes a new revision, which the next deployment must name.
  function pinned(result) {
    fill(message, result);
    pendingAt = undefined;
    return loadPending();
  }

  function showProgress(d) {
    const offering = d.switches.filter((s) => s.offered_host_key);
    return card([h("h2", `Deployment ${d.id}`), stateOf(d)],
      h("div.pad.stack",
        h("p", { role: "status" }, `Plan ${d.plan}, `, underWay(d) ? `to ${count(d.switches.length, "switch", "switches")}: ${tally(d.switches)}` : `ended ${moment(d.ended_at)}`),
        underWay(d) && h("progress", { "aria-label": "Switches done", max: d.switches.length || 1, value: d.switches.reduce((sum, s) => sum + share(s), 0) || undefined }),
        d.message && notice(d.state === "active" || underWay(d) ? "plain" : "warning", d.message),
        operates && offering.length > 0 && button("Accept host keys…", () => confirmHostKeys(domain, offering, pinned))),
      h("div.scroll.short", { "data-key": `switches-${d.id}` }, table(["Switch", "Result"], d.switches.map((s) => [s.name, [badge(s.state), s.message && h("small", s.message)]]))));
  }

  function showHistory() {
    const deployed = domain.summary.deployed_plan;
    const back = (d) => d.state === "active" && d.plan > 0 && (d.plan === deployed ? h("small", "deployed now")
      : operates && action("Roll back to this…", message, () => confirmRollback(domain, d.plan, started), { class: "link", "data-key": `back-${d.id}` }));
    const pick = (d) => button(`Deployment ${d.id}`, () => ((chosen = d.id), showHistory()), { class: "link" });
    fill(history, list.length
      ? table(["Deployment", "Result", "#Plan", "Cause", "Started", "Rollback"], list.map((d) => [
        pick(d), stateOf(d), d.plan, [d.cause, d.forced && ", forced", d.started_by && h("small", `by ${d.started_by}`)], moment(d.created_at), back(d)]))
      : h("p.empty", "Nothing has been deployed yet."));
    const shown = list.find(underWay) ?? list.find((d) => d.id === chosen) ?? list[0];
    fill(progress, shown && showProgress(shown));
  }

  async function readHistory() {
    const page = (await get(`${domain.path}/deployments?${query({ limit: pageSize + 1, before })}`)).deployments;
    if (page[0]?.id !== list[0]?.id) chosen = undefined;
    list = page.slice(0, pageSize);
    newest.hidden = older.hidden = !before && page.length <= pageSize;
    enable(newest, before);
    enable(older, page.length > pageSize);
    showHistory();
  }

  return {
    on: ["admissions", "deployment"],
    async refresh() {
      await Promise.all([loadPending(), loadHistory()]);
      const idle = !list.some(underWay);
      enable(deploy, idle);
      enable(rollback, idle && domain.summary.deployed_plan);
    },
    node: h("div.stack", h("div.row", h("h1", "Deployments"), operates ? [rollback, deploy] : h("span.muted", "Deploying takes an operator's token.")), message,
      h("div.split", h("div.stack", card("Pending changes", changes), card([h("h2", "History"), h("div.row.push", newest, older)], history)), progress)),
  };
}
