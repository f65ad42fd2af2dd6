import { createServer } from "node:http";
import { ADDRESS, findUser, firstLocale, NewUser, table, USERS } from "./shared.js";

function send(response, status, type, body) {
  response.writeHead(status, { "content-type": type, "content-length": Buffer.byteLength(body) });
  response.end(body);
}

const json = (response, value, status = 200) =>
  send(response, status, "application/json", JSON.stringify(value));

createServer((request, response) => {
  const { url } = request;
  if (url === "/hello") return json(response, { message: "Hello, world" });
  if (url === "/table") return send(response, 200, "text/html; charset=utf-8", table());
  if (url === "/me") {
    const locale = firstLocale(request.headers["accept-language"]);
    return findUser().then(({ name }) => json(response, { name, locale, steps: 3 }));
  }
  if (url === "/users" && request.method === "GET") {
    const pick = ({ id, name, email, active, tags }) => ({ id, name, email, active, tags });
    return json(response, USERS.map(pick));
  }
  if (url === "/users") {
    const chunks = [];
    request.on("data", (chunk) => chunks.push(chunk));
    return request.on("end", () =>
      json(response, NewUser.parse(JSON.parse(Buffer.concat(chunks)))),
    );
  }
  if (url.startsWith("/repos/")) {
    const [, , owner, repo, , number] = url.split("/");
    return json(response, { owner, repo, number });
  }
  json(response, { message: "No such note." }, 404);
}).listen(ADDRESS);
