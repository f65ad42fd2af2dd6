const text = { type: "string" };

/** The default error body, as JSON Schema. */
export const PROBLEM_SCHEMA = {
  type: "object",
  description: "An error, as RFC 9457 describes it.",
  required: ["type", "title", "status"],
  properties: {
    type: { type: "string", format: "uri-reference" },
    title: text,
    status: { type: "integer", minimum: 400, maximum: 599 },
    detail: text,
    instance: text,
    requestId: text,
    code: text,
    errors: {
      type: "array",
      items: {
        type: "object",
        required: ["in", "path", "message"],
        properties: {
          in: { type: "string", enum: ["params", "query", "headers", "cookies", "body"] },
          path: text,
          message: text,
        },
      },
    },
  },
};
