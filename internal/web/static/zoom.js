// Zooms and pans a picture by buttons, keys, the wheel and dragging.
import { h } from "./dom.js";
import { button } from "./parts.js";

export const zoomHelp = "Drag or use the arrow keys to move. Ctrl with the wheel, or + and −, zooms; 0 fits.";

// The lens has zoom(factor, x, y) about a point of the screen or the middle, pan(dx, dy) in pixels, and fit().
// The result is the buttons.
export function zoomable(node, label, lens) {
  const step = 120;
  const keys = {
    "+": () => lens.zoom(2), "=": () => lens.zoom(2), "-": () => lens.zoom(0.5), 0: lens.fit,
    ArrowLeft: () => lens.pan(-step, 0), ArrowRight: () => lens.pan(step, 0),
    ...(lens.upright && { ArrowUp: () => lens.pan(0, -step), ArrowDown: () => lens.pan(0, step) }),
  };
  Object.assign(node, { tabIndex: 0, role: "group", ariaLabel: `${label}. ${zoomHelp}` });
  node.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
  node.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    lens.zoom(2 ** Math.max(-1, Math.min(1, -event.deltaY / 120)), event.clientX, event.clientY);
  }, { passive: false });
  node.addEventListener("dblclick", (event) => lens.zoom(4, event.clientX, event.clientY));

  let held;
  node.addEventListener("pointerdown", (event) => (held = event));
  node.addEventListener("pointermove", (event) => {
    if (!held || event.buttons !== 1) return;
    const [dx, dy] = [held.clientX - event.clientX, held.clientY - event.clientY];
    if (Math.hypot(dx, dy) < 4) return;
    node.setPointerCapture(event.pointerId);
    held = event;
    lens.pan(dx, dy);
  });
  return h("div.row.push", button("−", keys["-"], { "aria-label": "Zoom out" }), button("+", keys["+"], { "aria-label": "Zoom in" }), button("Fit", lens.fit));
}
