// The REST API, and the token for it.

const tokenKey = "cncd-token";

export const session = {
  // The token and its rights, as the daemon last told them. It checks each request itself.
  caller: undefined,
  may: (right) => Boolean(session.caller?.rights.includes(right)),
  token: () => sessionStorage.getItem(tokenKey),
  begin: (token) => sessionStorage.setItem(tokenKey, token),
  end(why) {
    sessionStorage.removeItem(tokenKey);
    session.caller = undefined;
    dispatchEvent(new CustomEvent("signed-out", { detail: why }));
  },
};

// An RFC 9457 problem, or a request that got no answer.
export class Problem extends Error {
  constructor({ status, detail, errors }) {
    super(detail);
    Object.assign(this, { status, errors: errors ?? [] });
  }
}

export async function request(path, { token = session.token(), headers, ...options } = {}) {
  // A browser would resolve these, and so ask for something else.
  if (/\/\.\.?(\/|$)/.test(path)) throw new Problem({ detail: "A browser cannot ask for a name that is just dots. Use the command line." });
  let response;
  try {
    response = await fetch(`api/v1/${path}`, { ...options, headers: { ...headers, Authorization: `Bearer ${token}` } });
  } catch {
    throw new Problem({ detail: "The daemon does not answer." });
  }
  if (response.ok) return response;
  if (response.status === 401 && token === session.token()) session.end("The token is no longer valid.");
  const problem = await response.json().catch(() => ({}));
  throw new Problem({ detail: `The daemon answered with status ${response.status}.`, ...problem, status: response.status });
}

export const get = async (path, options) => (await request(path, options)).json();

export const post = (path, body = {}, headers) => get(path, { method: "POST", body: body instanceof Blob ? body : JSON.stringify(body), headers });

export const query = (values) => new URLSearchParams(Object.entries(values).filter(([, v]) => v !== undefined && v !== null && v !== "")).toString();

export function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
