import type { Context } from "../request/context.js";
import type { Draft } from "../response/draft.js";
import type { Core } from "../setup/core.js";
import type { Channel } from "./channel.js";
import { type Progress, TOP } from "./progress.js";

interface Answered extends Context {
  readonly core: Core;
  readonly channel: Channel;
  readonly draft: Draft;
  readonly progress: Progress;
  readonly commitWork: (() => unknown)[] | undefined;
}

/**
 * What is left of a request once its reply is fixed: stragglers, and then the work of `c.afterCommit`.
 * The order matters, because a straggler may be a transaction whose commit outlasted the timeout.
 */
export function finishInBackground(c: Answered): void {
  const straggling = c.progress.untilSettled(TOP);
  if (straggling === undefined) return startCommitWork(c);
  const finished = straggling.then(() => startCommitWork(c));
  if (!c.channel.waitUntil?.(finished)) c.core.lifetime.stragglers.add(finished);
}

function startCommitWork(c: Answered): void {
  const all = c.commitWork?.splice(0) ?? [];
  if (!(c.committed ?? (c.error === undefined && c.draft.status < 400))) return;
  for (const work of all) c.waitUntil(Promise.resolve().then(() => work()));
}
