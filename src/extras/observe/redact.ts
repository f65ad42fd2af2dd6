import { tryDecode } from "../../util/url.js";

/** OpenTelemetry's conventions name the signatures. Whatever else lets a person in gets the same care. */
const SECRET_ENDING =
  /(signature|credential|token|ticket|passw(or)?d|secret|assertion|(api|access|secret|private)key)$/;
const SECRET_NAME =
  /^(awsaccesskeyid|sig|key|jwt|otp|pwd|auth|authorization|(auth|authorization|device|user|oob|reset|verification)?code|codeverifier|sid|session(id)?|samlresponse)$/;

/** A query without the values of its secrets. */
export function redactQuery(query: string): string {
  return query.replace(/([^&=]*)=([^&]*)|[^&]+/g, (whole, name?: string, value = "") =>
    name !== undefined && (isSecret(name) || holdsSecret(value)) ? `${name}=REDACTED` : whole,
  );
}

function isSecret(name: string): boolean {
  const last = (tryDecode(name) ?? name)
    .replace(/\[\d*\]$/, "")
    .split("[")
    .at(-1) as string;
  const bare = last.toLowerCase().replace(/[^a-z]/g, "");
  return SECRET_NAME.test(bare) || SECRET_ENDING.test(bare);
}

/** As the URL in `?next=` may. */
function holdsSecret(value: string): boolean {
  const [, ...parameters] = (tryDecode(value) ?? value).split(/[?&#]/);
  return parameters.some((each) => each.includes("=") && isSecret(each.split("=", 1)[0] as string));
}
