import { createConfig, lintFromString } from "@redocly/openapi-core";

/** The errors, but not the warnings, under Redocly's recommended rules. */
export async function errorsIn(document) {
  const config = await createConfig({ extends: ["recommended"] });
  const problems = await lintFromString({ source: JSON.stringify(document), config });
  return problems
    .filter(({ severity }) => severity === "error")
    .map(({ message, location }) => `${location[0].pointer}: ${message}`);
}
