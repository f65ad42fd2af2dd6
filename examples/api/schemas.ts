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

export const Paging = z.object({
  limit: z.int().min(1).max(100).default(20),
  after: z.int().min(0).default(0).describe("Continue after the note with this ID."),
});

export const Page = z.object({ items: z.array(Note), next: z.string().nullable() });
