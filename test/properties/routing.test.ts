import fc from "fast-check";
import { match } from "path-to-regexp";
import { expect, test } from "vitest";
import { Handler, TreeRouter } from "wholly";
import { json } from "../support/drivers.ts";
import { holds, sharpText } from "../support/property.ts";

const segments = (shapes) =>
  fc.array(fc.constantFrom(...shapes), { minLength: 1, maxLength: 4 }).map((parts) => {
    let count = 0;
    return parts.join("").replace(/[:*]/g, (mark) => `${mark}p${count++}`);
  });
const REQUIRED = ["/a", "/b", "/a.b", "/:", "/*", "/:.:", "/a-:", "/:.b", "/*.b"];
const path = fc
  .array(fc.constantFrom("a", "b", "c", "a.b", "a.b.b", "a-b", ".b", "a.", "A", "%20", ""), {
    minLength: 1,
    maxLength: 5,
  })
  .map((parts) => `/${parts.join("/")}`);

function routerWith(patterns) {
  const router = new TreeRouter();
  const app = new Handler({ router });
  for (const pattern of patterns) app.get(pattern, () => "");
  return router;
}

const reference = (pattern, url) => match(pattern, { sensitive: true, trailing: false })(url);

test("a URL that is built matches back to the same values", async () => {
  let built = 0;
  await holds(
    [segments([...REQUIRED, "{/:}"]), fc.array(sharpText, { minLength: 9, maxLength: 9 })],
    async (pattern, texts) => {
      const app = new Handler();
      const route = app.get(pattern, (c) => c.params);
      const keys = [...pattern.matchAll(/([:*])(p\d)/g)];
      const params = Object.fromEntries(
        keys.map(([, mark, name], at) => [name, mark === "*" ? [texts[at], texts[8]] : texts[at]]),
      );
      let url = "";
      try {
        url = route.url(params);
      } catch (error) {
        return void expect(error.message).toMatch(/empty segment|"\.\."|would not match back/);
      }
      built++;
      expect(await json(app.request(url))).toEqual(params);
    },
    600,
  );
  expect(built).toBeGreaterThan(200);
});

test("the tree gives the same values as path-to-regexp", async () => {
  let matched = 0;
  await holds(
    [segments(REQUIRED), fc.array(path, { minLength: 20 })],
    async (pattern, urls) => {
      const router = routerWith([pattern]);
      for (const url of urls) {
        const theirs = reference(pattern, url);
        matched += Number(Boolean(theirs));
        expect(router.match("GET", url, "")?.params, `${pattern} ${url}`).toEqual(
          theirs ? { ...theirs.params } : undefined,
        );
      }
    },
    1000,
  );
  expect(matched).toBeGreaterThan(1000);
});

// With optional parts a path may have two readings, and the tree takes the more specific one.
test("with optional parts, it matches the same paths", () =>
  holds(
    [
      segments([...REQUIRED, "{/:}", "{/a}", "/:{.:}"]).filter((pattern) => pattern[0] === "/"),
      fc.array(path, { minLength: 20 }),
    ],
    async (pattern, urls) => {
      const router = routerWith([pattern]);
      for (const url of urls)
        expect(router.match("GET", url, "") !== undefined, `${pattern} ${url}`).toBe(
          reference(pattern, url) !== false,
        );
    },
    500,
  ));

test("the order of registration never matters, and no route hides a match", () => {
  const patterns = fc.uniqueArray(segments(REQUIRED), { maxLength: 12 });
  return holds([patterns, fc.array(path, { minLength: 20 })], async (list, urls) => {
    const [forwards, backwards] = [routerWith(list), routerWith(list.toReversed())];
    for (const url of urls) {
      const found = forwards.match("GET", url, "")?.route.pattern;
      expect(backwards.match("GET", url, "")?.route.pattern).toBe(found);
      expect(found !== undefined).toBe(list.some((pattern) => reference(pattern, url)));
    }
  });
});
