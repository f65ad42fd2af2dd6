// One export in a process of its own: node export-once.js <contender> <pages> <folder>
import fs from "node:fs";

const [contender, count, folder] = process.argv.slice(2);
const pages = Number(count);
const PARAGRAPH = `<p>${"Some words of an <em>article</em>, to fill the page with ordinary text. ".repeat(5)}</p>\n`;

/** About 4 kB, with four links. */
function page(id) {
  const links = [0, 1, (id + 1) % pages, (id + pages - 1) % pages].map(
    (to) => `<a href="/posts/${to}">${to}</a>`,
  );
  return `<!doctype html><title>Post ${id}</title><nav>${links.join(" ")}</nav><h1 id="title">Post ${id}</h1>${PARAGRAPH.repeat(11)}`;
}

function* ids() {
  for (let id = 0; id < pages; id++) yield { id: String(id) };
}

async function wholly(links) {
  const { Handler, raw } = await import("../dist/index.js");
  const { FileSystemExporter } = await import("../dist/export/index.js");
  const app = new Handler();
  app.get("/posts/:id", { name: "post", export: ids }, (c) => raw(page(Number(c.params.id))));
  await app.export(new FileSystemExporter(folder), { layout: "flat", links });
}

const contenders = {
  plain() {
    fs.mkdirSync(`${folder}/posts`, { recursive: true });
    for (const { id } of ids()) fs.writeFileSync(`${folder}/posts/${id}.html`, page(Number(id)));
  },
  async hono() {
    const { Hono } = await import("hono");
    const { ssgParams, toSSG } = await import("hono/ssg");
    const app = new Hono();
    app.get("/posts/:id", ssgParams([...ids()]), (c) => c.html(page(Number(c.req.param("id")))));
    const { error } = await toSSG(app, fs.promises, { dir: folder });
    if (error) throw error;
  },
  wholly: () => wholly(false),
  links: () => wholly(true),
};

await contenders[contender]();
const result = {
  seconds: performance.now() / 1000,
  megabytes: process.resourceUsage().maxRSS / 1024,
};

const wrong = [...ids()].find(
  ({ id }) => fs.readFileSync(`${folder}/posts/${id}.html`, "utf8") !== page(Number(id)),
);
if (wrong) throw new Error(`${contender} wrote page ${wrong.id} wrongly.`);
console.log(JSON.stringify(result));
