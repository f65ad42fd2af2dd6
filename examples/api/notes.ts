import { Handler, HttpError } from "wholly";
import { bearerAuth } from "wholly/middleware";
import { logFields } from "wholly/observe";
import { currentRequest } from "wholly/observe/context";
import * as routes from "./routes.ts";
import type { NoteStore } from "./store.ts";

/** CRUD on /notes. With a token, writes need it. */
export function notesApi(store: NoteStore, token: string | undefined): Handler {
  const api = new Handler();
  const writes = api.group("", { use: token ? [bearerAuth({ token, realm: "notes" })] : [] });

  api.add(routes.listNotes, (c) => {
    const { after, limit } = c.query;
    // One more than was asked for tells whether there is a next page.
    const notes = store.list(after, limit + 1);
    const items = notes.slice(0, limit);
    const query = { limit, after: items.at(-1)?.id };
    return { items, next: notes.length > limit ? c.build("listNotes", {}, { query }) : null };
  });

  const note = api.add(routes.getNote, (c) => found(store.find(c.params.id)));

  writes.add(routes.createNote, (c) => {
    const created = found(store.add(c.body));
    c.res.headers.set("location", note.url({ id: created.id }));
    return created;
  });
  writes.add(routes.replaceNote, (c) => found(store.change(c.params.id, c.body)));
  writes.add(routes.changeNote, (c) => found(store.change(c.params.id, c.body)));
  writes.add(routes.deleteNote, (c) => void found(store.remove(c.params.id)));
  return api;
}

/** Turns a missing note into a 404, and names any other in the access log. */
function found<Note extends { id: number }>(note: Note | undefined): Note {
  if (note === undefined) throw new HttpError(404, "No such note.");
  const c = currentRequest();
  if (c) logFields(c, { noteId: note.id });
  return note;
}
