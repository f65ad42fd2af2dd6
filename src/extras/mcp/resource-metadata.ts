import type { Context, Group, Middleware, RouteDescription } from "../../index.js";
import { describeRoute } from "../../util/describe-route.js";
import { named } from "../../util/named.js";
import { securityOf } from "./tool.js";

const WELL_KNOWN = "/.well-known/oauth-protected-resource";
/** The scheme, with or without parameters. Quoted text is matched only to be passed over. */
const BEARER = /"(?:[^"\\]|\\.)*"|(?<=^|, ?)(Bearer)(?:( +)(?=\w)|(?= *(?:,|$)))/gi;

/**
 * Tells clients where to log in (RFC 9728), if a guard of the endpoint names an issuer. Both the
 * document and the challenge have to stand outside that guard, and so go on the app itself.
 */
export function addResourceMetadata(
  app: Group["app"],
  { route, middleware }: RouteDescription,
  name: string,
): void {
  const schemes = securityOf(middleware);
  const issuers = new Set(
    schemes.flatMap((each) => each.issuers ?? []).filter((each) => /^https?:\/\//.test(each)),
  );
  if (issuers.size === 0) return;
  const scopes = new Set(schemes.flatMap((each) => each.scopes ?? []));
  const pattern = metadataPath(route.pattern);
  const isMetadata = ({ route: other }: RouteDescription): boolean =>
    other.pattern === pattern && other.host === route.host;

  // An app may serve a document of its own.
  if (!app.describe().routes.some(isMetadata)) {
    app.group("", { host: route.host }).get(pattern, { locales: false, doc: false }, (c) => {
      if (!c.res.headers.has("access-control-allow-origin"))
        c.res.headers.set("access-control-allow-origin", "*");
      return Response.json({
        resource: c.url.origin + c.basePath + c.path.slice(WELL_KNOWN.length),
        resource_name: name,
        authorization_servers: [...issuers],
        bearer_methods_supported: ["header"],
        ...(scopes.size > 0 && { scopes_supported: [...scopes] }),
      });
    });
  }
  const before = app.describe().routes.find(isMetadata)?.middleware ?? [];
  if (securityOf(before).some(({ optional }) => !optional)) {
    app.log.warn(
      { route: describeRoute(route) },
      "MCP clients cannot start a login, because a guard also covers the resource metadata. Move it from app.use to a group.",
    );
  }

  const challenge: Middleware = (c, next) => {
    if (c.method === "POST" && c.match("POST")?.route === route) c.beforeSend(pointToMetadata);
    return next();
  };
  app.use(named("mcp", challenge));
}

/** RFC 9728, 3.1 */
function metadataPath(path: string): string {
  return path === "/" ? WELL_KNOWN : WELL_KNOWN + path;
}

/** RFC 9728, 5.1 */
function pointToMetadata({ res: { headers }, url, basePath, path }: Context): void {
  const given = headers.get("www-authenticate");
  if (given === undefined || given.includes("resource_metadata=")) return;
  const { href } = new URL(url.origin + basePath + metadataPath(path));
  headers.set(
    "www-authenticate",
    given.replace(BEARER, (whole, scheme, gap) =>
      scheme ? `${scheme} resource_metadata="${href}"${gap ? ", " : ""}` : whole,
    ),
  );
  if (headers.has("access-control-allow-origin"))
    headers.append("access-control-expose-headers", "www-authenticate");
}
