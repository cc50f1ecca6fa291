// A modal form. It stays open, and says why, if what it asks for fails.
import { h, refocus } from "./dom.js";
import { attempt, button, enable } from "./parts.js";

export function ask({ title, body, confirm, work, extra }) {
  const failure = h("div");
  const submit = confirm && h("button.primary", { type: "submit" }, confirm);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(submit, failure, async () => {
      hold(true);
      await work().finally(() => hold(false));
      dialog.close();
    });
  };
  // A request that is on its way cannot be taken back, so the dialog stays for the answer.
  const hold = (busy) => {
    enable(cancel, !busy);
    dialog.setAttribute("closedby", busy ? "none" : "closerequest");
  };
  const cancel = button(confirm ? "Cancel" : "Close", () => dialog.close(), { class: "push" });
  const opener = document.activeElement;
  const onclose = () => {
    dialog.remove();
    // A live update may have replaced the control that opened the dialog.
    if (document.activeElement === document.body) refocus(document.querySelector("main"), opener);
  };
  const dialog = h("dialog", { "aria-label": title, onclose },
    h("form.stack", { onsubmit }, h("h2", title), body, failure, h("div.row", extra, cancel, submit)));
  // Where there is nothing to type, a stray key must neither confirm nor tick a box.
  cancel.autofocus = Boolean(confirm) && !dialog.querySelector("input:not([type=checkbox])");
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

addEventListener("hashchange", () => document.querySelectorAll("dialog").forEach((dialog) => dialog.close()));
