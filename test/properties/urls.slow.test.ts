import { expect, test } from "vitest";
import { listen } from "../support/drivers.ts";
import { ask, previewOf } from "../support/export.ts";
import { holds } from "../support/property.ts";
import { appOf, baseUrl, claimsOf, entriesOf, sites } from "../support/sites.ts";

test("every URL of the sitemap gives its page at once on the host, and under serve too", () =>
  holds(
    [sites],
    async (site) => {
      const { app, pages } = appOf(site);
      const askHost = await previewOf(app, { baseUrl, ...site.options });
      const server = new URL((await listen(app)).url).origin;
      // The preview's URL may end in the base path, and so each request starts from its root.
      const onHost = (path) => askHost(`/../..${path}`);
      const entries = entriesOf((await onHost(`${site.basePath}/sitemap.xml`)).body);
      expect(entries).toHaveLength(pages.length);
      for (const { url } of entries) {
        const path = url.slice(baseUrl.length);
        const [hosted, served] = [await onHost(path), await ask(server + path, "follow")];
        expect(hosted.status).toBe(200);
        expect(claimsOf(hosted.body).url).toBe(url);
        expect(claimsOf(served.body).id).toBe(claimsOf(hosted.body).id);
      }
    },
    5,
  ));
