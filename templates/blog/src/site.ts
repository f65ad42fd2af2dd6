// The site's name and all other words are in locales/.

/** The first is the language of a file without one in its name, and has no prefix in URLs. */
export const locales: [string, ...string[]] = ["en", "de"];

export const email = "hello@example.com";

export const postsPerPage = 10;

/** A post has the same tags in every language. These are their translations. */
export const tagNames: Record<string, Record<string, string>> = {
  de: { guide: "Anleitung", writing: "Schreiben", languages: "Sprachen" },
};
