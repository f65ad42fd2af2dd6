import { isThenable, type Pending } from "../../util/awaitable.js";
import { causesOf, isError } from "../../util/causes.js";
import { TEXT } from "../../util/media-types.js";
import { shortened } from "../../util/printable.js";
import { withCode } from "../errors/code-frame.js";
import { PROBLEM_AS_TEXT, titleKey } from "../errors/formats.js";
import { HttpError } from "../errors/http-error.js";
import { isAbort, toHttpError } from "../errors/library-error.js";
import { isProblem, type Problem } from "../errors/problem.js";
import { Redirect } from "../response/redirect.js";
import { WithStatus } from "../response/with-status.js";
import type { Endpoint } from "../setup/endpoint.js";
import type { Exchange } from "./exchange.js";
import { renderForm } from "./form.js";
import { encode, isView, render } from "./render.js";

const MAX_INSTANCE = 2000;

let refusal: HttpError | undefined;

/** One error for all refused requests. It is not logged, which would add to the load. */
export function overloaded(): HttpError {
  refusal ??= new HttpError(503, "error.tryLater", {
    code: "overloaded",
    headers: { "retry-after": "1" },
  });
  return refusal;
}

/** Makes an `HttpError` of what was thrown, and logs it if the fault is the server's. */
export function classify(c: Exchange, thrown: unknown): HttpError {
  if (refusal !== undefined && thrown === refusal) return refusal;
  // 499 is nginx's status for a client that left. It reaches observers, and nobody else.
  if (isAbort(thrown) && c.channel.disconnected)
    return new HttpError(499, undefined, { cause: thrown });
  const error = toHttpError(thrown);
  // An export's report gives each cause once, however many pages it spoils.
  if (error.status >= 500 && c.channel.exporting === undefined)
    c.logError(isError(thrown) ? thrown : error, "Request failed");
  return error;
}

/** Rolls the response back, and renders the error's view in its place. */
export function resolveError(c: Exchange, error: HttpError): Pending {
  const { draft } = c;
  const { headers } = draft;
  draft.rollBack();
  c.requestLocale?.resetContentLanguage();
  draft.status = error.status;
  headers.record["cache-control"] = "no-store";
  for (const [name, values] of Object.entries(error.headers ?? {})) {
    if (!/^(set-cookie|vary)$/i.test(name)) headers.edit("delete", name, "", false);
    for (const value of [values].flat()) headers.edit("append", name, String(value), false);
  }
  const problem = problemOf(c, error);
  const { resolver } = c.core;
  if (resolver === undefined) return renderErrorView(c, problem);

  const show = (view: unknown): Pending =>
    renderErrorView(c, view === undefined && !draft.body ? problem : view);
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

/** The answer when even the error could not be rendered. It runs nobody else's code. */
export function lastResort(c: Exchange, thrown: unknown): void {
  const { draft } = c;
  // A first error of 500 or more is in the log already.
  if (c.error && c.error.status < 500) c.logError(c.error, "An error could not be rendered");
  c.logError(thrown, "Rendering an error failed");
  draft.rollBack();
  draft.status = 500;
  draft.body = "Internal Server Error\n";
  const headers = { "content-type": TEXT, "content-language": "en", "cache-control": "no-store" };
  Object.assign(draft.headers.record, headers);
}

/** An error keeps its status whatever `Accept` says, so each kind of view has a fallback. */
function renderErrorView(c: Exchange, view: unknown): Pending {
  const { views, problems } = c.settings.formats;
  if (view instanceof WithStatus) {
    c.draft.status = view.status;
    return renderErrorView(c, view.value);
  }
  if (!isView(view)) return render(c, view, views);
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
    return renderForm(c, form, view.errors).then((page) => render(c, page, views));
  }
  return encode(c, view, offer ?? PROBLEM_AS_TEXT);
}

function problemOf(c: Exchange, error: HttpError): Problem {
  const { status, detail, code, errors, extensions } = error;
  const problem: Problem = {
    type: error.type ?? "about:blank",
    title: c.t(titleKey(c.core.translator, c.locale, status)),
    status,
  };
  if (detail !== undefined) problem.detail = c.t(detail, error.values);
  if (c.channel.exporting === undefined) {
    problem.instance = shortened(c.fullPath, MAX_INSTANCE);
    problem.requestId = c.id;
  }
  if (code !== undefined) problem.code = code;
  if (errors)
    problem.errors = errors.map((field) => ({
      ...field,
      message: c.t(field.message, error.values),
    }));
  if (c.core.debug) problem.causes = causesOf(error).map(withCode);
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
