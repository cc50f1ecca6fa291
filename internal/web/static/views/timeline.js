// One node's gates, and one stream across its hops, over time.
import { fill, h } from "../dom.js";
import { duration } from "../format.js";
import { card, suggest } from "../parts.js";
import { picture } from "../picture.js";
import { zoomable, zoomHelp } from "../zoom.js";

// A timeline is drawn again for each zoom. The daemon keeps the range in bounds, and notes it in the picture.
function panel(domain, { title, name, key, label, options, chosen }) {
  let subject, wanted, axis;
  const range = h("span.muted", { id: `${name}-range`, "aria-live": "polite" });
  const input = h("input", { id: `${name}-of`, type: "search", placeholder: `a ${key}'s name`, onchange: () => choose(input.value.trim()) });
  let asked;
  const drawing = picture(domain, () => ({ name, [key]: subject, ...(asked = wanted) }), (svg) => {
    const noted = svg.querySelector("[data-span]")?.dataset;
    axis = noted && { svg, from: +noted.from, span: +noted.span, left: +noted.left, right: +noted.right };
    fill(range, axis && `${duration(axis.from)} to ${duration(axis.from + axis.span)}`);
  });
  const draw = async () => {
    if (!subject) return fill(drawing.node, h("p.empty", `There is no ${key} yet.`));
    await drawing.draw();
    if (wanted && wanted === asked && axis) wanted = { from_ns: axis.from, span_ns: axis.span };
  };
  const now = () => wanted ?? { from_ns: axis.from, span_ns: axis.span };
  const look = (from, span) => {
    wanted = { from_ns: Math.max(0, Math.round(from)), span_ns: Math.max(1, Math.round(span)) };
    draw();
  };
  const controls = zoomable(drawing.node, title, {
    fit: () => ((wanted = undefined), draw()),
    pan: (dx) => axis && look(now().from_ns + (now().span_ns * dx) / (axis.right - axis.left), now().span_ns),
    zoom(factor, clientX) {
      if (!axis) return;
      const x = clientX === undefined ? undefined : new DOMPoint(clientX, 0).matrixTransform(axis.svg.getScreenCTM().inverse()).x;
      const { from_ns, span_ns } = now();
      // Windows gather at the start of a cycle, so a view that begins there stays there.
      const share = x === undefined ? (from_ns ? 0.5 : 0) : Math.min(1, Math.max(0, (x - axis.left) / (axis.right - axis.left)));
      look(from_ns + span_ns * share * (1 - 1 / factor), span_ns / factor);
    },
  });
  controls.prepend(range);
  controls.append(drawing.saver);
  drawing.node.id = `${name}-picture`;

  function choose(value) {
    if (!value) return;
    [subject, input.value, wanted] = [value, value, undefined];
    chosen(value);
    return draw();
  }
  return {
    choose,
    refresh: async (first) => (subject ? draw() : choose(first ?? (await options())[0]) ?? draw()),
    node: card([h("h2", title), h("label.row", h("span.muted", label), suggest(input, options)), controls], drawing.node),
  };
}

export function timeline(domain, choices) {
  const named = (...kinds) => async () => {
    const network = await domain.network();
    return kinds.flatMap((kind) => network[kind] ?? []).map((part) => part.name);
  };
  const remember = (key) => (value) => gates.node.isConnected && domain.remember("timeline", Object.assign(choices, { [key]: value }));
  const gates = panel(domain, { title: "Gates", name: "gates", key: "node", label: "of the switch or talker", options: named("switches", "stations"), chosen: remember("node") });
  const hops = panel(domain, { title: "Hops", name: "stream", key: "stream", label: "of the stream", options: named("streams"), chosen: remember("stream") });
  gates.node.addEventListener("click", (event) => hops.choose(event.target.closest("[data-stream]")?.dataset.stream));
  return {
    on: ["admissions"],
    refresh: () => Promise.all([gates.refresh(choices.node), hops.refresh(choices.stream)]),
    node: h("div.stack",
      h("div.row", h("h1", "Timeline"), h("span.muted", `As admitted now, deployed or not. ${zoomHelp}`)),
      choices.stream && !choices.node ? [hops.node, gates.node] : [gates.node, hops.node]),
  };
}
