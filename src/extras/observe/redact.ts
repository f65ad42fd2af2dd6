import { tryDecode } from "../../util/url.js";

/** OpenTelemetry's conventions name the signatures. Whatever else lets a person in gets the same care. */
const SECRET_PART =
  /passw(or)?d|(signature|credential|token|ticket|secret|assertion|(api|access|secret|private)key)$/;
const SECRET_NAME =
  /^(awsaccesskeyid|sig|key|jwt|otp|pwd|auth|authorization|(auth|authorization|device|user|oob|reset|verification)?code|codeverifier|sid|session(id)?|samlresponse)$/;

/** A query without the values of its secrets. */
export function redactQuery(query: string): string {
  return query.replace(/([^&=]*)=([^&]*)|[^&]+/g, (whole, name?: string, value = "") =>
    name !== undefined && (isSecret(name) || holdsSecret(value)) ? `${name}=REDACTED` : whole,
  );
}

function isSecret(name: string): boolean {
  const parts = (tryDecode(name) ?? name).toLowerCase().split(/[[.]/);
  const words = parts.map((part) => part.replace(/[^a-z]/g, ""));
  return words.some((word) => SECRET_NAME.test(word) || SECRET_PART.test(word));
}

/** As the URL in `?next=` may. */
function holdsSecret(value: string): boolean {
  const [, ...parameters] = (tryDecode(value) ?? value).split(/[?&#]/);
  return parameters.some((each) => each.includes("=") && isSecret(each.split("=", 1)[0] as string));
}
