// Reads server-sent events with fetch, since EventSource cannot send a token.
import { request } from "./api.js";

const retryMs = 2000;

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

// Connects again and again until the signal aborts.
export async function watch(path, signal, { onEvent, onLink }) {
  while (!signal.aborted) {
    try {
      const response = await request(path, { signal });
      onLink(true);
      await read(response.body, onEvent);
    } catch {
      // A connection that breaks is shown like one that ends.
    }
    if (signal.aborted) return;
    onLink(false);
    await new Promise((resolve) => setTimeout(resolve, retryMs));
  }
}
