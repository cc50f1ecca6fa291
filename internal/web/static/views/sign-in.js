// Asks for a token, and keeps it once the daemon has accepted it.
import { get, session } from "../api.js";
import { h } from "../dom.js";
import { brand } from "../frame.js";
import { attempt, field, notice } from "../parts.js";

export function signIn(done, why) {
  const input = h("input", { id: "token", type: "password", required: true, autocomplete: "off" });
  const submit = h("button.primary", { type: "submit" }, "Sign in");
  const failure = h("div", why && notice("warning", why));
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(submit, failure, async () => {
      const token = input.value.trim();
      input.select();
      if (/[^ -~]/.test(token)) throw new Error("the token is not valid");
      const caller = await get("whoami", { token });
      if (!caller.rights.includes("view")) throw new Error(`The role ${caller.token.role} cannot use the console.`);
      session.begin(token);
      done();
    });
  };
  const hint = ["The daemon saves the first one as ", h("code", "admin-token"), " in its data directory. This tab keeps it until you close it or sign out."];
  return h("main.card.sign-in", h("form.stack", { onsubmit }, brand(), h("h1", "Sign in to the console"), field("Token", input, hint), failure, submit));
}
