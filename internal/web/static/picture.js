// Shows a picture that the daemon draws.
import { query, request, save } from "./api.js";
import { fill, h, inTurn } from "./dom.js";
import { button, problem } from "./parts.js";

// The daemon's XML encoder has escaped every name in a picture, and the page's policy would run no script from one.
const trusted = window.trustedTypes?.createPolicy("picture", { createHTML: (text) => text });

// choose returns the picture's kind and parameters. shown is called with each new <svg>.
export function picture(domain, choose, shown = () => {}) {
  const node = h("div.picture", h("p.empty", "Drawing…"));
  let text, kind;
  const draw = inTurn(async () => {
    const { name, ...values } = choose();
    try {
      const width = Math.min(node.clientWidth, 8000) || undefined;
      const next = await (await request(`${domain.path}/pictures/${name}?${query({ ...values, width })}`)).text();
      if (next === text) return;
      [text, kind] = [next, name];
      const svg = new DOMParser().parseFromString(trusted?.createHTML(text) ?? text, "image/svg+xml").documentElement;
      fill(node, svg);
      shown(svg);
    } catch (error) {
      text = undefined;
      fill(node, problem(error));
    }
  });
  const saver = button("Save SVG", () => text && save(new Blob([text], { type: "image/svg+xml" }), `${kind}.svg`));
  return { node, draw, saver };
}
