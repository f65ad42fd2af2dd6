// A client is typed by this file alone: createClient<typeof import("./routes.ts")>({ baseUrl }).
import { type AnyContext, defineError, Handler } from "wholly";
import { bearerAuth } from "wholly/middleware";
import { logFields } from "wholly/observe";
import { z } from "zod";
import { NewNote, Note, NoteChanges, Page, Paging } from "./schemas.ts";
import type { NoteStore } from "./store.ts";

const NoSuchNote = defineError({ status: 404, code: "no_such_note", detail: "No such note." });
const token = process.env.NOTES_TOKEN;

export const api = new Handler<{ store: NoteStore }>();
const reads = api.group("/notes", { doc: { tags: ["Notes"] } });
const writes = reads.group("", {
  use: token ? [bearerAuth({ token, realm: "notes" })] : [],
  doc: {
    responses: { 401: "The token is missing or wrong. One is needed if NOTES_TOKEN is set." },
  },
});
const one = { params: z.object({ id: z.int().positive() }), errors: [NoSuchNote] };

export const listNotes = reads.get(
  "",
  {
    name: "listNotes",
    doc: { summary: "List notes, oldest first" },
    query: Paging,
    response: Page,
  },
  (c) => {
    const { after, limit } = c.query;
    // One more than was asked for tells whether there is a next page.
    const notes = c.state.store.list(after, limit + 1);
    const items = notes.slice(0, limit);
    const query = { limit, after: items.at(-1)?.id };
    return { items, next: notes.length > limit ? c.build("listNotes", {}, { query }) : null };
  },
);

export const getNote = reads.get(
  "/:id",
  { ...one, name: "getNote", doc: { summary: "Read a note" }, response: Note },
  (c) => found(c, c.state.store.find(c.params.id)),
);

export const createNote = writes.post(
  "",
  {
    name: "createNote",
    doc: { summary: "Add a note" },
    body: NewNote,
    response: Note,
    status: 201,
  },
  (c) => {
    const created = found(c, c.state.store.add(c.body));
    c.res.headers.set("location", getNote.url({ id: created.id }));
    return created;
  },
);

export const replaceNote = writes.put(
  "/:id",
  {
    ...one,
    name: "replaceNote",
    doc: { summary: "Replace a note" },
    body: NewNote,
    response: Note,
  },
  (c) => found(c, c.state.store.change(c.params.id, c.body)),
);

export const changeNote = writes.patch(
  "/:id",
  {
    ...one,
    name: "changeNote",
    doc: { summary: "Change some of a note's fields" },
    body: NoteChanges,
    response: Note,
  },
  (c) => found(c, c.state.store.change(c.params.id, c.body)),
);

export const deleteNote = writes.delete(
  "/:id",
  { ...one, name: "deleteNote", doc: { summary: "Delete a note" }, status: 204 },
  (c) => void found(c, c.state.store.remove(c.params.id)),
);

/** Turns a missing note into a 404, and names any other in the access log. */
function found<Found extends { id: number }>(c: AnyContext, note: Found | undefined): Found {
  if (note === undefined) throw new NoSuchNote();
  logFields(c, { noteId: note.id });
  return note;
}
