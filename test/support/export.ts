import { Handler, html } from "wholly";

/** An app with one named route for each entry. A value that is no function is the page itself. */
export function site(pages, options) {
  const app = new Handler({ logger: false, ...options });
  for (const [path, page] of Object.entries(pages)) {
    app.get(path, { name: `route ${path}` }, typeof page === "function" ? page : () => page);
  }
  return app;
}

export const page = (text) => html`<p>${text}</p>`;

export const typed = (type, body) => (c) => {
  c.res.headers.set("content-type", type);
  return body;
};

/** Exports through the smallest possible exporter, and gives the text of each file. */
export async function exported(app, options) {
  const files = new Map();
  await app.export({ write: ({ path, body }) => files.set(path, body) }, options);
  return Object.fromEntries([...files].map(([path, body]) => [path, Buffer.from(body).toString()]));
}

export const names = async (files) => Object.keys(await files).sort();
