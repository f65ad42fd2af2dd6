import { reasonOf } from "../../util/causes.js";

/** Like `JSON.parse`, but an error says the line and column. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // Other engines' messages do not tell a text that is cut short from one that is wrong.
    if (!mayGoOn("[1")) throw error;
    // V8 names no position for some faults, so this finds the longest start that is sound.
    let [sound, wrong] = [0, text.length + 1];
    while (wrong - sound > 1) {
      const middle = (sound + wrong) >> 1;
      if (mayGoOn(text.slice(0, middle))) sound = middle;
      else wrong = middle;
    }
    const lines = text.slice(0, sound).split("\n");
    const column = (lines.at(-1) as string).length + 1;
    const reason = reasonOf(error).replace(/( in JSON)? at position .*|, (\.\.\.)?".*/s, "");
    throw new SyntaxError(`${reason} at line ${lines.length}, column ${column}.`);
  }
}

function mayGoOn(start: string): boolean {
  try {
    JSON.parse(start);
    return true;
  } catch (error) {
    const reason = reasonOf(error);
    const position = /at position (\d+)( \(.*\))?$/.exec(reason)?.[1];
    return reason.startsWith("Unexpected end") || Number(position) >= start.length;
  }
}
