// Starts the console, and shows the view that the address names: #/DOMAIN/VIEW?CHOICES.
import { get, session } from "./api.js";
import { fill, h, inTurn } from "./dom.js";
import { Domain } from "./domain.js";
import { frame } from "./frame.js";
import { button, problem } from "./parts.js";
import { absent } from "./views/absent.js";
import { deployments } from "./views/deployments.js";
import { legacy } from "./views/legacy.js";
import { signIn } from "./views/sign-in.js";
import { streams } from "./views/streams.js";
import { timeline } from "./views/timeline.js";
import { topology } from "./views/topology.js";

// A view returns its node, a refresh function, the events that call for a refresh, and perhaps how often it needs one anyway.
const views = {
  topology: ["Topology", topology], timeline: ["Timeline", timeline], streams: ["Streams", streams],
  legacy: ["Legacy systems", legacy], deployments: ["Deployments", deployments],
};

let domain, shell, current, timer;

function leave() {
  domain?.close();
  clearInterval(timer);
  domain = shell = current = undefined;
}

function onChange(news) {
  if (news.has("gone")) {
    leave();
    return route();
  }
  shell.update();
  // When the events stop, a refresh shows why; when they return, it takes that away.
  const cut = news.has("link") && domain.interrupted;
  if (cut || current?.on.some((name) => news.has(name))) current?.refresh();
}

// An address that names a domain never shows another: its Deploy button would change the wrong plant.
const named = (domains, name) => (name ? domains.find((d) => d.name === name) : domains[0]);

async function enter(name) {
  const [{ domains }, caller] = await Promise.all([get("domains"), get("whoami")]);
  session.caller = caller;
  const summary = named(domains, name);
  leave();
  domain = summary && new Domain(summary, onChange);
  shell = frame(domains, domain, views);
  fill(document.body, shell.nodes);
  if (domain) return;
  document.title = "cncd";
  fill(shell.main, absent(name, domains));
  timer = setInterval(() => get("domains").then(({ domains }) => named(domains, name) && route(), () => {}), 1000);
}

function show(name, choices) {
  const [title, build] = views[name];
  const view = build(domain, Object.fromEntries(new URLSearchParams(choices)));
  const failure = h("div");
  const shown = { on: view.on };
  shown.refresh = inTurn(async () => {
    const error = await view.refresh().then(() => undefined, (error) => error);
    fill(failure, error && problem(error));
  });
  document.title = `${title} · ${domain.name} · cncd`;
  shell.select(name);
  fill(shell.main, failure, view.node);
  if (current) shell.main.focus({ preventScroll: true });
  scrollTo(0, 0);
  current = shown;
  clearInterval(timer);
  if (view.everyMs) timer = setInterval(() => document.hidden || shown.refresh(), view.everyMs);
  shown.refresh();
}

const route = inTurn(async () => {
  if (!session.token()) return signedOut();
  const [, encoded, view, choices] = location.hash.match(/^#\/([^/]*)\/?([^?]*)\??(.*)$/) ?? [];
  const name = new URLSearchParams(`name=${encoded ?? ""}`).get("name");
  try {
    if (!domain || (name && name !== domain.name)) await enter(name);
  } catch (error) {
    leave();
    if (session.token()) fill(document.body, h("main.card.sign-in.stack", problem(error), button("Try again", route)));
    return;
  }
  if (domain) show(Object.hasOwn(views, view) ? view : "topology", name === domain.name ? choices : "");
});

function signedOut(why) {
  leave();
  document.title = "Sign in · cncd";
  fill(document.body, signIn(route, why));
  document.querySelector("input").focus();
}

addEventListener("hashchange", route);
addEventListener("signed-out", (event) => signedOut(event.detail));
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(() => current?.refresh(), 200);
});
route();
