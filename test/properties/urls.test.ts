import { expect, test } from "vitest";
import { exported } from "../support/export.ts";
import { holds } from "../support/property.ts";
import { appOf, baseUrl, claimsOf, entriesOf, sites } from "../support/sites.ts";

/** The one file that a URL can name on a static host. */
function fileAt(url, files, root) {
  const path = decodeURIComponent(new URL(url).pathname).slice(root.length + 1);
  const names = /(^|\/)$/.test(path) ? [`${path}index.html`] : [path, `${path}.html`];
  return files[names.find((name) => name in files)];
}

async function follow(app, url) {
  const response = await app.request(url);
  if (response.status !== 308) return { url, text: await response.text() };
  const next = new URL(response.headers.get("location"), url).href;
  return { url: next, text: await (await app.request(next)).text() };
}

test("links, canonical URLs, hreflang, the sitemap, the files and the server agree on each page", () =>
  holds(
    [sites],
    async (site) => {
      const { app, pages } = appOf(site);
      // The export fails if any of the pages' links is broken.
      const files = await exported(app, { baseUrl, ...site.options });
      const root = ["cloudflare", "netlify"].includes(site.options.target) ? "" : site.basePath;
      const folder = root === "" ? `${site.basePath}/`.slice(1) : "";
      const entries = entriesOf(files[`${folder}sitemap.xml`]);
      const listed = [];
      for (const { url, alternates } of entries) {
        const file = claimsOf(fileAt(url, files, root));
        listed.push(file.id);
        expect(file.url).toBe(url);
        expect(file.links).toContain(url);
        expect(alternates).toEqual(site.localeFrom.path ? file.alternates : []);
        expect(file.alternates.map((each) => each.split('"').at(-1))).toContain(url);

        const { name, params, locale } = pages.find(({ id }) => id === file.id);
        const live = await follow(app, url);
        expect(claimsOf(live.text).id).toBe(file.id);
        const built = baseUrl + app.build(name, params, { locale });
        const direct = claimsOf(await (await app.request(built)).text());
        expect(direct.url).toBe(claimsOf(live.text).url);
        expect(decodeURIComponent(direct.url)).toBe(decodeURIComponent(live.url));
      }
      expect(listed.sort()).toEqual(pages.map(({ id }) => id).sort());
    },
    60,
  ));
