import type { Problem } from "../../index.js";

/** The server answered with an error status. */
export class ClientError extends Error {
  override readonly name = "ClientError";
  declare readonly status: number;
  /** The server's problem. For any other body, such as a proxy's page, one made from the status. */
  declare readonly problem: Problem;
  /** The body as JSON, if it was that. An app with its own shape of errors has them here. */
  declare readonly body: unknown;
  /** With its body unread. */
  declare readonly response: Response;

  constructor(problem: Problem, response: Response, body?: unknown) {
    super([`${response.status} ${problem.title}`, problem.detail].filter(Boolean).join(": "));
    Object.assign(this, { status: response.status, problem, body, response });
  }
}

export async function errorFrom(response: Response): Promise<ClientError> {
  const body = await response
    .clone()
    .json()
    .catch(() => undefined);
  const members = typeof body === "object" && !Array.isArray(body) ? body : {};
  return new ClientError(
    {
      type: "about:blank",
      title: response.statusText || "Error",
      ...members,
      status: response.status,
    },
    response,
    body,
  );
}
