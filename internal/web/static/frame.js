// The bar at the top of every view.
import { get, session } from "./api.js";
import { fill, h } from "./dom.js";
import { moment } from "./format.js";
import { badge, button } from "./parts.js";

const themeKey = "cncd-theme";
const root = document.documentElement;
root.dataset.theme = localStorage.getItem(themeKey) ?? "auto";

export const brand = () => h("span.brand", h("img", { src: "console/icon.svg", alt: "", width: 26, height: 26 }), "cncd");

const chooser = (label, options, chosen, choose) =>
  h("select", { "aria-label": label, "data-key": label, onchange: (event) => choose(event.target.value) },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));

// No event tells of other domains, so the list is read again as the user turns to it.
function domainChooser(domains, chosen) {
  const select = chooser("Domain", domains.map((d) => [d.name, d.name]), chosen, (name) => (location.hash = `#/${encodeURIComponent(name)}`));
  select.addEventListener("focus", async () => {
    const names = (await get("domains").catch(() => ({ domains }))).domains.map((d) => d.name);
    if (names.join("\n") !== [...select.options].map((option) => option.value).join("\n")) {
      select.replaceChildren(...names.map((name) => new Option(name, name, false, name === chosen)));
    }
  });
  return select;
}

export function frame(domains, domain, views) {
  const main = h("main.stack", { tabindex: -1 });
  const live = h("span", { id: "live", role: "status" });
  const links = domain ? Object.entries(views).map(([name, [title]]) => h("a", { href: domain.link(name), "data-view": name }, title)) : [];
  const themes = [["auto", "Auto theme"], ["light", "Light"], ["dark", "Dark"]];
  const { name, role, expires_at } = session.caller.token;
  const bar = h("header.top",
    button("Skip to content", () => main.focus(), { class: "skip" }),
    brand(),
    domain && domainChooser(domains, domain.name),
    h("nav", { "aria-label": "Views" }, links),
    live,
    chooser("Theme", themes, root.dataset.theme, (theme) => localStorage.setItem(themeKey, (root.dataset.theme = theme))),
    h("span.muted", { id: "caller", title: expires_at && `Expires ${moment(expires_at)}` }, `${name} (${role})`),
    button("Sign out", () => session.end()));
  let wasLive;
  return {
    nodes: [bar, main],
    main,
    select: (name) => links.forEach((link) => (link.ariaCurrent = link.dataset.view === name ? "page" : null)),
    update() {
      if (domain.live !== wasLive) fill(live, badge(domain.live ? "live" : "reconnecting"));
      wasLive = domain.live;
    },
  };
}
