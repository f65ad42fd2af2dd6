import { isThenable, mayBeIgnored, type Pending } from "../../util/awaitable.js";
import { isError, reasonOf } from "../../util/causes.js";
import { TEXT } from "../../util/media-types.js";
import { PROBLEM_AS_TEXT, titleKey } from "../errors/formats.js";
import { HttpError, isErrorStatus } from "../errors/http-error.js";
import { debugCauses, isAbort, toHttpError } from "../errors/library-error.js";
import { isProblem, type Problem } from "../errors/problem.js";
import { ADDS_UP } from "../response/headers.js";
import { Redirect } from "../response/redirect.js";
import { WithStatus } from "../response/with-status.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Exchange } from "./exchange.js";
import { renderForm } from "./form.js";
import { encode, isView, render, takeHead } from "./render.js";
import { abandon } from "./render-stream.js";

/** Makes an `HttpError` of what was thrown, and logs it if the fault is the server's. */
export function classify(c: Exchange, thrown: unknown): HttpError {
  // 499 is nginx's status for a client that left. It reaches observers, and nobody else.
  if (isAbort(thrown) && c.channel.disconnected)
    return new HttpError(499, undefined, { cause: thrown });
  const mapped = mapError(c, thrown);
  const error = mapped ?? toHttpError(thrown);
  if (error.status < 500) return error;
  // The log must not lose what went wrong, even if the mapper gave no cause.
  if (mapped && mapped !== thrown && mapped.cause !== thrown)
    c.logFields.mappedFrom = reasonOf(thrown);
  c.logFailure(mapped ?? (isError(thrown) ? thrown : error));
  return error;
}

function mapError(c: Exchange, thrown: unknown): HttpError | undefined {
  for (const map of c.settings.errorMappers) {
    try {
      const mapped: unknown = map(thrown);
      if (mapped instanceof HttpError) return mapped;
      if (isThenable(mapped)) mayBeIgnored(Promise.resolve(mapped));
      if (mapped)
        throw new TypeError("mapError must return an HttpError or undefined, and no promise.");
    } catch (error) {
      c.logError(error, "mapError failed");
    }
  }
  return undefined;
}

/** Rolls the response back, and renders the error's view in its place. */
export function resolveError(c: Exchange, error: HttpError): Pending {
  c.draft.rollBack();
  c.requestLocale?.resetContentLanguage();
  c.draft.headers.record["cache-control"] = "no-store";
  const problem = adopt(c, error);
  const { resolver } = c.core;
  if (resolver === undefined) return renderErrorView(c, problem);

  const { activeDepth } = c.progress;
  const show = (view: unknown): Pending => {
    if (!c.progress.isActive(activeDepth)) return abandon(view);
    if (view instanceof HttpError) {
      const ofError = Object.keys(error.headers ?? {}).filter((name) => !ADDS_UP.test(name));
      for (const name of ofError) c.draft.headers.edit("delete", name, "", false);
      return renderErrorView(c, adopt(c, view));
    }
    const chosen = view === undefined && !c.draft.body ? problem : view;
    if (
      isView(chosen) &&
      isProblem(chosen) &&
      c.draft.status === error.status &&
      isErrorStatus(chosen.status)
    )
      c.draft.status = chosen.status;
    return renderErrorView(c, chosen, problem);
  };
  const showRedirect = (thrown: unknown): Pending => {
    if (Redirect.is(thrown)) return show(thrown);
    throw thrown;
  };
  let view: unknown;
  try {
    view = resolver(translated(error, problem), c.ownContext(), problem);
  } catch (thrown) {
    return showRedirect(thrown);
  }
  return isThenable(view) ? Promise.resolve(view).then(show, showRedirect) : show(view);
}

/** Gives the response an error's status and headers, and makes its problem. */
function adopt(c: Exchange, error: HttpError): Problem {
  c.draft.status = error.status;
  if (error.headers) c.draft.headers.setAll(error.headers, false);
  return problemOf(c, error);
}

/** A problem names the status that it is sent under (RFC 9457, 3.1.2). The usual title follows that. */
function underStatus(c: Exchange, view: Problem, usual: Problem): Problem {
  const { status } = c.draft;
  if (!isErrorStatus(status) || (status === view.status && status === usual.status)) return view;
  const title = view.title === usual.title ? titleOf(c, status) : view.title;
  return { ...view, title, status };
}

function titleOf(c: Exchange, status: number): string {
  return c.t(titleKey(c.core.translator, c.locale, status));
}

/** The answer when even the error could not be rendered. It runs nobody else's code. */
export function lastResort(c: Exchange, thrown: unknown, status: 500 | 503): void {
  const { draft } = c;
  c.logRenderFailure(thrown);
  draft.rollBack();
  draft.status = status;
  draft.body = status === 503 ? "Service Unavailable\n" : "Internal Server Error\n";
  const headers = { "content-type": TEXT, "content-language": "en", "cache-control": "no-store" };
  Object.assign(draft.headers.record, headers);
}

/**
 * An error keeps its status whatever `Accept` says, so each kind of view has a fallback.
 * `usual` is the default problem, if a resolver gave the view.
 */
function renderErrorView(c: Exchange, given: unknown, usual?: Problem): Pending {
  const { views, problems } = c.settings.formats;
  if (given instanceof WithStatus) return renderErrorView(c, takeHead(c, given), usual);
  if (!isView(given)) return render(c, given, views);
  const view = usual && isProblem(given) ? underStatus(c, given, usual) : given;
  c.draft.startAnswer();
  const { record } = c.draft.headers;
  const chosenType = record["content-type"] as string | undefined;
  const chosen = chosenType === undefined ? undefined : views.writing(chosenType);
  if (chosen) return encode(c, view, chosen);
  if (chosenType !== undefined) delete record["content-type"];
  c.variesByAccept = true;
  const accept = c.channel.header("accept");
  if (!isProblem(view))
    return encode(c, view, views.negotiate(accept) ?? views.all[0] ?? PROBLEM_AS_TEXT);
  const offer = view.status === 406 ? null : problems.negotiate(accept);
  const { form } = (c.route as Endpoint | undefined)?.definition ?? {};
  if (form && view.status === 422 && view.errors && offer?.type === "text/html") {
    const { activeDepth } = c.progress;
    return renderForm(c, form, view.errors).then((page) =>
      c.progress.isActive(activeDepth) ? render(c, page, views) : undefined,
    );
  }
  return encode(c, view, offer ?? PROBLEM_AS_TEXT);
}

function problemOf(c: Exchange, error: HttpError): Problem {
  const { status, detail, code, errors, extensions } = error;
  const problem: Problem = {
    type: error.type ?? "about:blank",
    title: titleOf(c, status),
    status,
  };
  if (detail !== undefined) problem.detail = c.t(detail, error.values);
  Object.assign(problem, c.occurrence());
  if (code !== undefined) problem.code = code;
  if (errors)
    problem.errors = errors.map((field) => ({
      ...field,
      message: c.t(field.message, error.values),
    }));
  if (c.core.debug) problem.causes = debugCauses(error);
  // The standard members come first, and no extension can replace them.
  return extensions ? { ...problem, ...extensions, ...problem } : problem;
}

/** One error may be thrown by many requests in many languages, so it is copied and not changed. */
function translated(error: HttpError, { detail, errors }: Problem): HttpError {
  const sameFields = errors?.every(({ message }, at) => message === error.errors?.[at]?.message);
  if (detail === error.detail && sameFields !== false) return error;
  const { cause, stack } = error;
  const copy = Object.create(Object.getPrototypeOf(error), {
    cause: { value: cause },
    stack: { value: stack },
    message: { value: detail ?? error.message, writable: true },
  });
  return Object.assign(copy, error, { detail, errors });
}
