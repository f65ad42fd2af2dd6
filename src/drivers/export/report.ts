import { printable } from "../../util/printable.js";
import { tryDecode } from "../../util/url.js";

/** The kinds of finding, worst first: the heading of each in a report, and what to do about it. */
const KINDS = {
  machine: ["What stopped the export", ""],
  page: ["Pages that cannot be exported", "Fix the route, or leave it out with export: false."],
  file: ["Files that cannot be written", "Give one of the pages another path."],
  stale: ["Files that are out of date", "Export again without --check."],
  removed: [
    "Pages that were removed",
    "To keep them and not fail on links, use --broken-links warn.",
  ],
  host: ["What the host will not do as the app did", ""],
  brokenLinks: ["Broken links", "Fix them, or use --ignore-link <path> or --broken-links warn."],
  brokenFragments: ["Broken fragments", "Fix them, or use --broken-fragments warn."],
  missingMessages: ["Missing messages", "wholly messages lists what each locale lacks."],
  content: ["What may not be as you meant it", ""],
} as const;

/** One reason why an export failed. */
export interface ExportFailure {
  /** The name of the route, where one is at fault. */
  readonly route?: string;
  /** The page's path from the root of the host. */
  readonly url?: string;
  readonly message: string;
}

/** Something that is wrong with an export, but did not stop it. */
export interface ExportWarning extends ExportFailure {
  /** The option that rules it, or `host`, `removed` or `content`. */
  readonly kind: string;
}

/** A failure or a warning, with what a report for people needs. */
export interface Finding extends ExportFailure {
  readonly kind: keyof typeof KINDS;
  /** Equal for findings that one fix cures. Default: the message. */
  readonly cause?: string | undefined;
  /** The failing lines of the app's source. */
  readonly code?: string | undefined;
  /** How many pages it stands for. Default 1. */
  readonly pages?: number;
}

const MAX_CAUSES = 10;

/** Pages finish in any order, and a report should not. */
export function inOrder(findings: readonly Finding[]): Finding[] {
  const kinds = Object.keys(KINDS);
  const placeOf = ({ url = "", message }: Finding): string => `${url} ${message}`;
  return findings.toSorted(
    (a, b) =>
      kinds.indexOf(a.kind) - kinds.indexOf(b.kind) ||
      (placeOf(a) < placeOf(b) ? -1 : Number(placeOf(a) > placeOf(b))),
  );
}

export function asFailure({ route, url, message }: ExportFailure): ExportFailure {
  return { ...(route !== undefined && { route }), ...(url !== undefined && { url }), message };
}

/** Each kind under its heading, and in it each cause once, the commonest first. */
export function formatFindings(findings: readonly (ExportFailure | Finding)[]): string {
  const sections = new Map<Finding["kind"], Map<string, Finding[]>>();
  for (const finding of inOrder(findings.map((each) => ({ kind: "page", ...each })))) {
    const causes = sections.get(finding.kind) ?? new Map<string, Finding[]>();
    const key = finding.cause ?? finding.message;
    const alike = causes.get(key) ?? [];
    alike.push(finding);
    sections.set(finding.kind, causes.set(key, alike));
  }
  const weightOf = (alike: Finding[]): number =>
    alike.reduce((sum, { pages = 1 }) => sum + pages, 0);
  const texts = Array.from(sections, ([kind, causes]) => {
    const [heading, advice] = KINDS[kind];
    const groups = [...causes.values()].sort((a, b) => weightOf(b) - weightOf(a));
    const lines = groups.slice(0, MAX_CAUSES).flatMap(linesFor);
    const rest = groups.slice(MAX_CAUSES).flat().length;
    if (rest > 0) lines.push(`  … and ${rest} more. --json lists them all.`);
    return [`${heading} (${groups.flat().length}):`, ...lines, ...(advice && [`  ${advice}`])].join(
      "\n",
    );
  });
  return texts.join("\n\n");
}

function linesFor(alike: Finding[]): string[] {
  const { route, url, message, code } = alike[0] as Finding;
  const place = [url && (tryDecode(url) ?? url), route && `(route "${route}")`]
    .filter(Boolean)
    .join(" ");
  const lines = [place ? `  - ${place}: ${message}` : `  - ${message}`];
  if (alike.length > 1) lines.push(`    ${alike.length} in all have this cause.`);
  for (const line of code?.split("\n") ?? []) lines.push(`    ${line.replaceAll("\t", "  ")}`);
  return lines.map(printable);
}
