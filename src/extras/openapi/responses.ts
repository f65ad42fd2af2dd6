import type { ErrorDefinition, RouteDescription, RouteDoc } from "../../index.js";
import type { JsonSchema } from "../../util/json-schema/describe.js";
import type { Schema } from "../../util/schema.js";
import type { Schemas } from "./schemas.js";

type Content = Record<string, object>;

interface Response {
  readonly description: string;
  readonly headers?: object;
  readonly content?: Content;
}

/** What all the responses of an app have in common. */
export interface Errors {
  /** The problem, or the app's own shape. */
  readonly schema: JsonSchema;
  readonly isProblem: boolean;
  /** The declared errors of more than one route. Each becomes a component. */
  readonly shared: ReadonlySet<ErrorDefinition>;
  /** A message in the app's first language, with its placeholders; `undefined` if it is no key. */
  messageFor(key: string): string | undefined;
}

const WITHOUT_BODY = [101, 204, 205, 304];
const CREATED = {
  Location: {
    description: "The URL of what was created, if it has one of its own.",
    schema: { type: "string", format: "uri-reference" },
  },
};
const BINARY = { type: "string", format: "binary" };

/** Describes what one route can answer. */
export class Responses {
  readonly #described: RouteDescription;
  readonly #schemas: Schemas;
  readonly #errors: Errors;

  constructor(described: RouteDescription, schemas: Schemas, errors: Errors) {
    this.#described = described;
    this.#schemas = schemas;
    this.#errors = errors;
  }

  /** `thrown` are the declared errors, and `usual` the statuses that the library itself may give. */
  all(
    thrown: readonly ErrorDefinition[],
    usual: readonly number[],
    documented: RouteDoc["responses"] = {},
  ): Record<string, Response> {
    const responses: Record<string, Response> = {};
    for (const status of new Set([...usual, ...thrown.map((each) => each.status)])) {
      const declared = thrown.filter((each) => each.status === status);
      responses[status] = this.#error(status, declared, usual.includes(status));
    }
    const { route, status: initial } = this.#described;
    const { response, responses: byStatus, events } = route.definition;
    for (const [key, schema] of Object.entries(byStatus ?? { [initial ?? 200]: response })) {
      const status = Number(key);
      const content = { ...responses[status]?.content, ...this.#content(status, schema) };
      const success = status === 101 ? "The connection becomes a WebSocket" : "Success";
      const description = status < 300 ? success : this.#titleOf(status);
      responses[status] = {
        description,
        ...(status === 201 && { headers: CREATED }),
        ...(Object.keys(content).length > 0 && { content }),
      };
    }
    // Nothing says that such a route returns anything, and writes often do not.
    const mayBeEmpty = (response ?? events ?? initial) === undefined;
    if (mayBeEmpty && !route.methods.includes("GET"))
      responses[204] = { description: "No content" };
    for (const [key, given] of Object.entries(documented)) {
      const status = Number(key);
      const known = responses[key] ?? (status >= 400 ? this.#error(status, [], true) : undefined);
      responses[key] = {
        description: this.#titleOf(status),
        ...known,
        ...this.#given(status, given),
      };
    }
    return {
      ...responses,
      default: { ...this.#error(500, [], true), description: "Any other error" },
    };
  }

  #content(status: number, schema: Schema | null | undefined): Content {
    const { definition } = this.#described.route;
    if (schema === null || WITHOUT_BODY.includes(status)) return {};
    if (schema === undefined && definition.events) {
      const data = this.#schemas.describe(definition.events, "output");
      return { "text/event-stream": { schema: { type: "string" }, "x-event-data": data } };
    }
    if (schema === undefined) {
      if (status >= 300 && status < 400) return {};
      return this.#described.servesFiles ? { "*/*": { schema: BINARY } } : this.#asViews({});
    }
    const shape = this.#schemas.shape(schema, "output");
    const files = Object.fromEntries(shape.fileTypes.map((type) => [type, { schema: BINARY }]));
    if (shape.takesOnly("file")) return files;
    return { ...this.#asViews(this.#schemas.describe(schema, "output")), ...files };
  }

  #asViews(schema: JsonSchema): Content {
    return Object.fromEntries(
      this.#described.produces.map((type) => [
        type,
        { schema: type === "text/html" ? { type: "string" } : schema },
      ]),
    );
  }

  #error(status: number, declared: readonly ErrorDefinition[], isUsual: boolean): Response {
    const { schema: general, isProblem, messageFor } = this.#errors;
    const words = declared.map(
      ({ description, detail }) => description ?? (detail && (messageFor(detail) ?? detail)),
    );
    const lines = new Set([isUsual && this.#titleOf(status), ...words].filter(Boolean));
    const description = [...lines].join("\n\n") || this.#titleOf(status);
    if (!isProblem) return { description, content: { "application/json": { schema: general } } };
    const all = new Set([
      ...declared.map((each) => this.#problem(each)),
      ...(isUsual ? [general] : []),
    ]);
    const schema = all.size === 1 ? [...all][0] : { anyOf: [...all] };
    return { description, content: { "application/problem+json": { schema } } };
  }

  #problem(definition: ErrorDefinition): JsonSchema {
    const { status, code, data } = definition;
    const { schema: general } = this.#errors;
    if (code === undefined && data === undefined) return general;
    const fields = data ? this.#schemas.fields(this.#schemas.describe(data, "output")) : new Map();
    fields.set("status", { schema: { type: "integer", const: status }, required: true });
    if (code) fields.set("code", { schema: { type: "string", const: code }, required: true });
    const properties = Object.fromEntries(
      Array.from(fields, ([name, { schema }]) => [name, schema]),
    );
    const required = [...fields.keys()].filter((name) => fields.get(name).required);
    const schema = { allOf: [general, { type: "object", properties, required }] };
    if (!this.#errors.shared.has(definition)) return schema;
    return this.#schemas.named(`${pascalCase(code ?? `status ${status}`)}Problem`, schema);
  }

  /** An entry of `doc.responses`: a description, a schema, or OpenAPI's own object, which may hold schemas. */
  #given(status: number, given: string | object): Partial<Response> {
    if (typeof given === "string") return { description: given };
    if (isSchema(given)) {
      const content = this.#content(status, given);
      const json = status >= 400 ? content["application/json"] : undefined;
      return { content: { ...content, ...(json && { "application/problem+json": json }) } };
    }
    const convert = (value: unknown): unknown => {
      if (isSchema(value)) return this.#schemas.describe(value, "output");
      if (Object(value).constructor !== Object || value == null) return value;
      return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, convert(each)]));
    };
    return convert(given) as Partial<Response>;
  }

  #titleOf(status: number): string {
    return this.#errors.messageFor(`status.${status}`) ?? (status < 400 ? "Success" : "Error");
  }
}

function isSchema(value: unknown): value is Schema {
  return "~standard" in Object(value);
}

function pascalCase(code: string): string {
  const words = code.toLowerCase().match(/[a-z\d]+/g) ?? ["declared"];
  return words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join("");
}
