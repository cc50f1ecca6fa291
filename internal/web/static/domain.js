// One domain: its addresses, its live state, and the large documents, which are kept until it changes.
import { get, query } from "./api.js";
import { watch } from "./events.js";

const gatherMs = 60;

export class Domain {
  outage = { failures: [], interrupted: [] };
  live = false;
  // Whether events may ever have been missed.
  interrupted = false;
  #kept = new Map();
  #stop = new AbortController();
  #news = new Set();
  #onChange;

  // onChange gets the set of events that came in quick succession.
  constructor(summary, onChange) {
    Object.assign(this, { name: summary.name, summary, path: `domains/${encodeURIComponent(summary.name)}` });
    this.#onChange = onChange;
    watch(`${this.path}/events`, this.#stop.signal, {
      onEvent: (name, data) => this.#take(name, data),
      onLink: (live) => {
        this.live = live;
        if (live) this.outage = { failures: [], interrupted: [] };
        if (live && this.interrupted) this.#kept.clear();
        this.interrupted ||= !live;
        this.#announce("link");
      },
      onGone: () => this.#announce("gone"),
    });
  }

  close() {
    this.#stop.abort();
  }

  #take(name, data) {
    if (name === "admissions") {
      if (JSON.stringify(data) === JSON.stringify(this.summary)) return;
      if (data.revision !== this.summary.revision) this.#kept.clear();
      this.summary = data;
    }
    if (name === "failures") this.outage = data;
    this.#announce(name);
  }

  #announce(name) {
    if (this.#news.size === 0) {
      setTimeout(() => {
        const news = this.#news;
        this.#news = new Set();
        if (!this.#stop.signal.aborted) this.#onChange(news);
      }, gatherMs);
    }
    this.#news.add(name);
  }

  #keep(path) {
    if (!this.#kept.has(path)) {
      this.#kept.set(path, get(this.path + path).catch((error) => {
        this.#kept.delete(path);
        throw error;
      }));
    }
    return this.#kept.get(path);
  }

  network = () => this.#keep("");
  streams = async () => (await this.#keep("/streams")).streams;
  streamPath = (name) => `${this.path}/streams/${encodeURIComponent(name)}`;
  link = (view, values = {}) => `#/${encodeURIComponent(this.name)}/${view}?${query(values)}`;

  // Puts a view's choices in the address, so that it can be reloaded and shared.
  remember(view, values) {
    history.replaceState(null, "", this.link(view, values));
  }
}
