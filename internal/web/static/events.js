// Reads server-sent events with fetch, since EventSource cannot send a token.
import { request } from "./api.js";

const [firstRetryMs, lastRetryMs] = [250, 2000];

async function read(body, onEvent) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", chunk; !(chunk = await reader.read()).done; ) {
    const blocks = (rest + chunk.value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const [, name, data] = block.match(/^event: ([^\n]*)\ndata: ([^\n]*)$/) ?? [];
      if (name) onEvent(name, JSON.parse(data));
    }
  }
}

// Connects again and again until the signal aborts, or what it watches is gone.
export async function watch(path, signal, { onEvent, onLink, onGone }) {
  for (let retryMs = firstRetryMs; !signal.aborted; retryMs = Math.min(2 * retryMs, lastRetryMs)) {
    const began = Date.now();
    try {
      const response = await request(path, { signal });
      onLink(true);
      await read(response.body, onEvent);
    } catch (error) {
      // A connection that breaks is shown like one that ends.
      if (error.status === 404) return onGone();
    }
    if (signal.aborted) return;
    onLink(false);
    if (Date.now() - began > lastRetryMs) retryMs = firstRetryMs;
    await new Promise((resolve) => setTimeout(resolve, retryMs));
  }
}
