import Shiki from "@shikijs/markdown-it";
import { HIGHLIGHT } from "./settings.js";

export default async function (config) {
  const shiki = await Shiki({ ...HIGHLIGHT, langs: ["ts", "json", "sh"] });
  config.amendLibrary("md", (markdown) => markdown.use(shiki));
  config.addCollection("posts", (all) => all.getFilteredByGlob("content/posts/*.md").reverse());
  config.addGlobalData("layout", "page.njk");
  return {
    dir: { input: "content", includes: "../includes", output: "out" },
    markdownTemplateEngine: false,
  };
}
