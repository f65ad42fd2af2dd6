import { SHUTDOWN_COMMENT } from "../../util/media-types.js";
import { backOff } from "./retry.js";

type Body = ReadableStream<Uint8Array> | null;

/**
 * Reads `text/event-stream` as the HTML Standard does, and each event's data as JSON if it is that.
 * An interrupted stream is resumed, up to `limit` times without an event or a heartbeat in between.
 */
export async function* eventsOf(
  body: Body,
  reconnect: (lastId: string | undefined) => Promise<Body>,
  limit: number,
  signal: AbortSignal,
): AsyncGenerator<object> {
  let lastId: string | undefined;
  let failures = 0;
  for (; body; body = await reconnect(lastId)) {
    const reader = body.getReader();
    const decoder = new TextDecoder();
    let event: Record<string, string> = {};
    let rest = "";
    let isInterrupted = false;
    try {
      for (let read = await reader.read(); !read.done; read = await reader.read()) {
        const lines = decoder.decode(read.value, { stream: true }).split("\n");
        lines[0] = rest + lines[0];
        rest = lines.pop() as string;
        for (const line of lines) {
          isInterrupted = line === SHUTDOWN_COMMENT;
          const [, name, value = ""] = /^(data|event|id)(?:: ?(.*?))?\r?$/s.exec(line) ?? [];
          if (name)
            event[name] = name === "data" && "data" in event ? `${event.data}\n${value}` : value;
          if (line && line !== "\r") continue;
          lastId = event.id ?? lastId;
          failures = 0;
          if ("data" in event) yield { ...event, data: parsed(event.data) };
          event = {};
        }
      }
      if (!isInterrupted || !limit) return;
    } catch (error) {
      if (failures >= limit) throw error;
    } finally {
      reader.cancel().catch(() => {});
    }
    await backOff(failures++, signal);
  }
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}
