// Builds elements. A string is always text: nothing here parses markup.

const present = (children) => children.flat(Infinity).filter((c) => c !== undefined && c !== null && c !== false);

// h("p.note", {title: "…", onclick: f}, children…). The attributes may be left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const twinOf = (node, gone) => gone.dataset.key && node.querySelector(`[data-key="${CSS.escape(gone.dataset.key)}"]`);

// Gives the focus to the control in a node that has the same data-key as one that is gone, or else to the node.
export function refocus(node, gone) {
  const twin = twinOf(node, gone);
  if (!twin && node === document.body) return;
  if (!twin && !node.hasAttribute("tabindex")) node.tabIndex = -1;
  (twin || node).focus({ preventScroll: true });
}

// A control that is replaced between the press and the release gets no click, so its part of the page waits.
let pressed;
const postponed = new Map();
addEventListener("pointerdown", (event) => (pressed = event.button === 0 ? event.target.closest("button, a, summary") : undefined), true);
addEventListener("click", () => (pressed = undefined), true);
for (const end of ["pointerup", "pointercancel"]) {
  addEventListener(end, () => {
    const released = pressed;
    setTimeout(() => {
      if (pressed === released) pressed = undefined;
      for (const [node, children] of [...postponed]) fill(node, children);
    });
  }, true);
}

// Replaces a node's children, and keeps the keyboard's place, what is unfolded and how far lists are scrolled.
export function fill(node, ...children) {
  if (pressed && node !== document.body && node.contains(pressed)) return void postponed.set(node, children);
  postponed.delete(node);
  const focused = document.activeElement;
  const kept = [...node.querySelectorAll("details[data-key], .scroll[data-key]")]
    .map((old) => [old, old.matches("details") ? { open: old.open } : { scrollTop: old.scrollTop }]);
  node.replaceChildren(...present(children));
  for (const [old, state] of kept) Object.assign(twinOf(node, old) ?? {}, state);
  if (focused && !focused.isConnected) refocus(node, focused);
}

// Wraps work so that it never runs twice at once. Calls that come meanwhile make one more run.
export function inTurn(work) {
  let running, again;
  return () => {
    again = true;
    return (running ??= (async () => {
      try {
        while (again) {
          again = false;
          await work();
        }
      } finally {
        running = undefined;
      }
    })());
  };
}
