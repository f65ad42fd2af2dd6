// The limit on Bun and Deno: no router and no throw, but the headers and bodies that Wholly sends.
import { NewUser, serveOnRuntime } from "./shared.js";

const idOf = ({ headers }) => headers.get("x-request-id") ?? crypto.randomUUID();

function json(request, value) {
  const headers = {
    "content-type": "application/json",
    vary: "Accept",
    "x-request-id": idOf(request),
  };
  return new Response(JSON.stringify(value), { headers });
}

serveOnRuntime((request) => {
  const path = request.url.slice(request.url.indexOf("/", 8));
  if (path === "/hello") return json(request, { message: "Hello, world" });
  if (path === "/users") return request.json().then((body) => json(request, NewUser.parse(body)));
  if (path.startsWith("/repos/")) {
    const [, , owner, repo, , number] = path.split("/");
    return json(request, { owner, repo, number });
  }
  const requestId = idOf(request);
  const problem = {
    type: "about:blank",
    title: "Not Found",
    status: 404,
    detail: "No such note.",
    instance: path,
    requestId,
  };
  const headers = {
    "cache-control": "no-store",
    "content-type": "application/problem+json",
    "content-language": "en",
    vary: "Accept, Accept-Language",
    "x-request-id": requestId,
  };
  return new Response(JSON.stringify(problem), { status: 404, headers });
});
