// A modal form. It stays open, and says why, if what it asks for fails.
import { h } from "./dom.js";
import { attempt, button } from "./parts.js";

export function ask({ title, body, confirm, work, extra }) {
  const failure = h("div");
  const submit = confirm && h("button.primary", { type: "submit" }, confirm);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(submit, failure, async () => {
      await work();
      dialog.close();
    });
  };
  const cancel = button(confirm ? "Cancel" : "Close", () => dialog.close(), { class: "push" });
  const dialog = h("dialog", { "aria-label": title, onclose: () => dialog.remove() },
    h("form.stack", { onsubmit }, h("h2", title), body, failure, h("div.row", extra, cancel, submit)));
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

addEventListener("hashchange", () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close()));
