// Plain data: the server and a browser client can both import this file.
import { defineRoute } from "wholly/client";
import { z } from "zod";

export const NewNote = z.object({
  title: z.string().trim().min(1).max(200),
  text: z.string().max(10_000).default(""),
  tags: z.array(z.string().trim().min(1).max(40)).max(20).default([]),
});

export const NoteChanges = z.object({
  title: NewNote.shape.title.optional(),
  text: NewNote.shape.text.unwrap().optional(),
  tags: NewNote.shape.tags.unwrap().optional(),
});

export const Note = z
  .object({
    id: z.int(),
    title: z.string(),
    text: z.string(),
    tags: z.array(z.string()),
    createdAt: z.date(),
    updatedAt: z.date(),
  })
  .meta({ id: "Note" });

const Id = z.object({ id: z.coerce.number().int().positive() });

const Paging = z.object({
  limit: z.coerce.number().int().min(1).max(100).default(20),
  after: z.coerce
    .number()
    .int()
    .min(0)
    .default(0)
    .describe("Continue after the note with this ID."),
});

const guarded = { security: [{ token: [] }], responses: { 401: "The token is missing or wrong." } };

export const listNotes = defineRoute({
  method: "GET",
  path: "/notes",
  name: "listNotes",
  query: Paging,
  response: z.object({ items: z.array(Note), next: z.string().nullable() }),
  doc: { summary: "List notes, oldest first" },
});

export const getNote = defineRoute({
  method: "GET",
  path: "/notes/:id",
  name: "getNote",
  params: Id,
  response: Note,
  doc: { summary: "Read a note" },
});

export const createNote = defineRoute({
  method: "POST",
  path: "/notes",
  name: "createNote",
  body: NewNote,
  response: Note,
  status: 201,
  doc: { summary: "Add a note", ...guarded },
});

export const replaceNote = defineRoute({
  method: "PUT",
  path: "/notes/:id",
  name: "replaceNote",
  params: Id,
  body: NewNote,
  response: Note,
  doc: { summary: "Replace a note", ...guarded },
});

export const changeNote = defineRoute({
  method: "PATCH",
  path: "/notes/:id",
  name: "changeNote",
  params: Id,
  body: NoteChanges,
  response: Note,
  doc: { summary: "Change some fields of a note", ...guarded },
});

export const deleteNote = defineRoute({
  method: "DELETE",
  path: "/notes/:id",
  name: "deleteNote",
  params: Id,
  status: 204,
  doc: { summary: "Delete a note", ...guarded },
});
