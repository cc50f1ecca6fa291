// The topology's picture, which zooms without being drawn again.
import { picture } from "../picture.js";
import { zoomable } from "../zoom.js";

export function map(domain, stream) {
  let svg, chosen, traced;
  const whole = () => ({ x: 0, y: 0, width: svg.width.baseVal.value, height: svg.height.baseVal.value });
  const look = (box) => {
    chosen = box;
    const { x, y, width, height } = box ?? whole();
    svg.setAttribute("viewBox", `${x} ${y} ${width} ${height}`);
    node.classList.toggle("far", svg.getScreenCTM()?.a < 0.35);
  };
  const tooSmall = () => svg.getScreenCTM()?.a < 0.6;

  // Where the whole map is too small to read, closes in on some of its parts.
  function closeIn(parts) {
    look(undefined);
    if (!parts.length || !tooSmall()) return;
    const boxes = parts.map((part) => part.getBBox());
    const [left, top] = [Math.min(...boxes.map((b) => b.x)), Math.min(...boxes.map((b) => b.y))];
    const [right, bottom] = [Math.max(...boxes.map((b) => b.x + b.width)), Math.max(...boxes.map((b) => b.y + b.height))];
    const [width, height] = [Math.max(right - left + 80, 1000), Math.max(bottom - top + 80, 560)];
    look({ x: (left + right - width) / 2, y: (top + bottom - height) / 2, width, height });
  }

  const { node, draw, saver } = picture(domain, () => ({ name: "topology", stream: stream() }), (next) => {
    svg = next;
    if (traced === stream()) return look(chosen);
    traced = stream();
    closeIn([...svg.querySelectorAll("[data-route]")]);
  });
  node.classList.add("map");
  const controls = zoomable(node, "Topology", {
    upright: true,
    fit: () => svg && look(undefined),
    pan(dx, dy) {
      if (!svg?.isConnected) return;
      const [box, scale] = [chosen ?? whole(), svg.getScreenCTM().a];
      look({ ...box, x: box.x + dx / scale, y: box.y + dy / scale });
    },
    zoom(wanted, clientX, clientY) {
      if (!svg?.isConnected) return;
      const [box, screen] = [chosen ?? whole(), svg.getScreenCTM()];
      const factor = Math.min(wanted, 4 / screen.a);
      if (box.width / factor >= whole().width && factor < 1) return look(undefined);
      const at = clientX === undefined ? { x: box.x + box.width / 2, y: box.y + box.height / 2 } : new DOMPoint(clientX, clientY).matrixTransform(screen.inverse());
      look({ x: at.x - (at.x - box.x) / factor, y: at.y - (at.y - box.y) / factor, width: box.width / factor, height: box.height / factor });
    },
  });
  controls.append(saver);
  const find = (name) => svg?.isConnected && closeIn([...svg.querySelectorAll(`[data-node="${CSS.escape(name)}"]`)]);
  return { node, draw, controls, find };
}
