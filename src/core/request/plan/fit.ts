import { withListedType } from "../../../util/file.js";
import { booleanOf, scalarOf } from "../../../util/json-schema/scalars.js";
import type { Shape } from "../../../util/json-schema/shape.js";
import { tooLarge } from "../chunks.js";
import { TypedPart } from "../fields.js";
import { tryJson } from "../json.js";
import type { Limits } from "../limits.js";
import { Branch, isIndex, MarkedJson } from "./names.js";
import { isRecord, revive } from "./revive.js";

/** Where text comes from. A `tree` is XML, or any decoded body in which lists are repeats. */
export type TextSource = "params" | "query" | "headers" | "cookies" | "form" | "tree";

type Members = Readonly<Record<string, unknown>>;

const NO_MEMBERS: Members = Object.create(null);

/**
 * Turns text into the values that a shape takes. `undefined` stands for absent. What cannot be made
 * to fit is passed on as it was sent, so that the validator refuses it and nothing is lost unseen.
 */
export class Fitter {
  readonly #source: TextSource;
  readonly #limits: Limits;
  #jsonLength = 0;
  #wrapped: unknown;
  /** The objects whose fields were all left blank. Where one is optional, it is absent. */
  #blanks: Set<unknown> | undefined;
  /** The objects that are being made of nothing. A schema may require itself. */
  readonly #unsent: Shape[] = [];

  constructor(source: TextSource, limits: Limits) {
    this.#source = source;
    this.#limits = limits;
  }

  /** Fits a whole part of a request, which is there even if all its fields are blank. */
  fitWhole(sent: unknown, shape: Shape): unknown {
    if (isRecord(sent) && shape.takes("object")) return this.#object(sent, shape);
    return this.#fit(sent, shape) ?? sent;
  }

  #fit(sent: unknown, shape: Shape): unknown {
    if (typeof sent === "string") return this.#text(sent, shape);
    if (Array.isArray(sent)) return this.#repeated(sent, shape);
    if (sent instanceof Branch) return this.#branch(sent, shape);
    if (sent instanceof MarkedJson) {
      const data = typeof sent.sent === "string" ? this.#json(sent.sent, shape) : undefined;
      // A schema that coerces would make a zero or a text of null.
      if (data === null && !shape.takes("null") && !shape.isUnknown) return undefined;
      return data === undefined ? this.#fit(sent.sent, shape) : data;
    }
    if (sent instanceof TypedPart) return this.#part(sent, shape);
    if (shape.isUnknown) return sent;
    if (isRecord(sent) && shape.takes("object")) return this.#object(sent, shape);
    if (!shape.takes("file")) return this.#listOfOne(sent, shape);
    return sent instanceof File ? withListedType(sent, shape.fileTypes) : sent;
  }

  #text(text: string, shape: Shape): unknown {
    if (shape.isUnknown) return text;
    const trimmed = text.trim();
    if (trimmed === "") return this.#blank(text, shape);
    const scalar = shape.isText ? undefined : scalarOf(trimmed, shape);
    if (scalar !== undefined) return shape.takesText(text) ? text : scalar;
    if (shape.takesFreeText || shape.isText || shape.takesText(text)) return text;
    const holdsJson =
      trimmed[0] === "{" ? shape.takes("object") : trimmed[0] === "[" && takesJsonList(shape);
    if (holdsJson) return this.#json(text, shape) ?? text;
    if (this.#source !== "headers" || !shape.takes("array")) return this.#listOfOne(text, shape);
    // RFC 9110, 5.6.1
    const items = Array.from(trimmed.matchAll(/(?:"[^"]*"|[^,])+/g), ([item]) => item.trim());
    return this.#list(items, shape);
  }

  #blank(text: string, shape: Shape): unknown {
    if (shape.takesText(text)) return text;
    // An empty element is an object without members.
    if (this.#source === "tree" && shape.takes("object")) return this.#object(NO_MEMBERS, shape);
    return shape.takes("array") ? this.#listOfOne(text, shape) || undefined : undefined;
  }

  #listOfOne(sent: unknown, shape: Shape): unknown {
    // A schema of lists within lists would have it wrapped without end.
    if (!shape.takes("array") || sent === this.#wrapped) return sent;
    const outer = this.#wrapped;
    this.#wrapped = sent;
    const list = this.#list([sent], shape);
    this.#wrapped = outer;
    return list;
  }

  #repeated(values: readonly unknown[], shape: Shape): unknown {
    // Rails and ASP.NET send a hidden "no" beside each checkbox, so a ticked one comes with both.
    const ticks = shape.takesOnly("boolean")
      ? values.map((each) => (typeof each === "string" ? booleanOf(each || "0") : undefined))
      : [undefined];
    return ticks.includes(undefined) ? this.#list(values, shape) : ticks.includes(true);
  }

  #list(values: readonly unknown[], shape: Shape): unknown {
    const list: unknown[] = [];
    for (const sent of values) {
      const place = shape.item(list.length);
      const item = this.#fit(sent, place);
      if (item !== undefined) list.push(item);
      else if (place.takes("null")) list.push(null);
      else if (list.length < shape.positions) list.push(undefined);
    }
    // Only spare rows at the end go, so that an error's index is still that of its row.
    while (this.#source !== "tree" && this.#blanks?.has(list.at(-1))) list.pop();
    return list.some((item) => item !== undefined) || values.length === 0 ? list : undefined;
  }

  #branch({ values, members, isList }: Branch, shape: Shape): unknown {
    const keys = Object.keys(members ?? NO_MEMBERS);
    const takesList = shape.takes("array") || shape.isUnknown;
    if (members === undefined) {
      return this.#fit(values.length === 1 && !(isList && takesList) ? values[0] : values, shape);
    }
    const isIndexed = keys.every((key) => key === "" || isIndex(key));
    if (isIndexed && (shape.isUnknown ? "0" in members : takesList || !shape.takes("object"))) {
      // Indexes give the order and no more, so that a large one costs nothing.
      keys.sort((one, other) => Number(one) - Number(other));
      const items = [...values, ...keys.map((key) => members[key])];
      if (!takesList) return this.#fit(items.length === 1 ? items[0] : items, shape);
      for (let at = 0; at < shape.positions && at < items.length && values.length === 0; at++) {
        if (!(at in members)) items.splice(at, 0, "");
      }
      return this.#list(items, shape);
    }
    const object = this.#object(members, shape);
    // A key that has both a value and members fits no schema, and so is refused.
    const strays = values.filter((value) => value !== "");
    return strays.length === 0 ? object : [...strays, object];
  }

  #object(members: Members, whole: Shape): unknown {
    const shape = whole.narrowedBy((key) => onlyValueOf(members[key]));
    const object: Record<string, unknown> = Object.create(null);
    let hasContent = false;
    let keepsBlanks = false;
    let lacksRequired = false;
    for (const key in members) {
      const member = shape.member(key);
      const value = this.#fit(members[key], member);
      const isBlankObject = this.#blanks?.has(value) === true;
      if (value === undefined) continue;
      if (isBlankObject && (!shape.required.includes(key) || member.takes("null"))) continue;
      object[key] = value;
      if (value === "") keepsBlanks = true;
      else hasContent ||= !isBlankObject;
    }
    for (const key of shape.required) {
      if (key in object) continue;
      const sent = Object.hasOwn(members, key) ? members[key] : undefined;
      const value = this.#standIn(sent, shape.member(key));
      if (value !== undefined) object[key] = value;
      keepsBlanks ||= value === null && sent !== undefined;
      lacksRequired ||= sent !== undefined && (value === undefined || typeof value === "string");
    }
    // An empty element of XML was put there on purpose.
    const wasLeftBlank = !hasContent && (!keepsBlanks || lacksRequired) && members !== NO_MEMBERS;
    if (wasLeftBlank) this.#blanks = (this.#blanks ?? new Set()).add(object);
    return object;
  }

  /** What a required member is when it was not sent, or sent blank. */
  #standIn(sent: unknown, shape: Shape): unknown {
    if (shape.hasDefault || shape.isUnknown) return undefined;
    const isForm = this.#source === "form";
    const wasSent = sent !== undefined;
    if (isForm && shape.takesOnly("boolean") && !(wasSent && shape.takes("null"))) return false;
    if (wasSent && shape.takes("null")) return null;
    if (shape.takes("array") && (wasSent || isForm || this.#source === "tree")) return [];
    if (isForm && shape.takes("null")) return null;
    // The schema refuses this blank too, and does so with its author's message: "Name is required".
    if (wasSent && shape.takesSomeText) return onlyValueOf(sent);
    if (!isForm || !shape.takes("object") || this.#unsent.includes(shape)) return undefined;
    this.#unsent.push(shape);
    const object = this.#object(NO_MEMBERS, shape);
    this.#unsent.pop();
    return object;
  }

  #part(part: TypedPart, shape: Shape): unknown {
    const { value } = part;
    const isFile = typeof value !== "string";
    const takesFile = (place: Shape): boolean => place.isUnknown || place.takes("file");
    if (shape.isUnknown) return value;
    if (isFile && (takesFile(shape) || (shape.takes("array") && takesFile(shape.item(0)))))
      return this.#fit(value, shape);
    if (!part.isUpload && shape.takesSomeText) return this.#text(part.text(), shape);
    const data = part.isJson ? this.#parse(part.text()) : undefined;
    if (data === undefined) return this.#fit(part.isUpload ? value : part.text(), shape);
    const isItem = shape.takesOnly("array") && !Array.isArray(data) && data !== null;
    return revive(isItem ? [data] : data, shape, () => (isItem ? `[${part.text()}]` : part.text()));
  }

  #json(text: string, shape: Shape): unknown {
    const data = this.#parse(text);
    return data === undefined ? data : revive(data, shape, () => text);
  }

  /** A multipart body may be far larger than a JSON body, but the JSON in it may not. */
  #parse(text: string): unknown {
    this.#jsonLength += text.length;
    const { body, depth } = this.#limits;
    if (this.#source === "form" && this.#jsonLength > body) throw tooLarge(body);
    return tryJson(text, depth);
  }
}

/** Not where the items are text, since `[1]` is then a text like any other. */
function takesJsonList(shape: Shape): boolean {
  return shape.takes("array") && !shape.item(0).takesSomeText && !shape.item(0).isUnknown;
}

function onlyValueOf(sent: unknown): unknown {
  return sent instanceof Branch && sent.values.length === 1 ? sent.values[0] : sent;
}
