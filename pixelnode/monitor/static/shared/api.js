// Requests to the node's API, and the token that goes with them.

const STORAGE_KEY = "pixelnode-token";

let token = inStorage((storage) => storage.getItem(STORAGE_KEY));

// A browser may forbid storage. The token then lasts until the page is closed.
function inStorage(action) {
  try {
    return action(localStorage);
  } catch {
    return null;
  }
}

export function setToken(text) {
  token = /^[ -~]+$/.test(text) ? text : null;
  inStorage((storage) => (token ? storage.setItem(STORAGE_KEY, token) : storage.removeItem(STORAGE_KEY)));
}

// All throw an Error whose message is fit to show. That of a refusal has its `status` and its `answer` too.
export const get = (route) => request(route, {});
export const post = (route, body = {}) => request(route, { method: "POST", body: JSON.stringify(body) });
export const put = (route, body, headers) => request(route, { method: "PUT", body }, headers);

async function request(route, options, headers = {}) {
  const authorization = token ? { Authorization: `Bearer ${token}` } : {};
  let response, answer;
  try {
    response = await fetch(`api/${route}`, { ...options, headers: { ...headers, ...authorization } });
    answer = await response.json();
  } catch {
    throw new Error("the node did not answer; check the connection, and try again");
  }
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status, answer });
  return answer;
}
