import { defineCollection } from "astro:content";
import { glob } from "astro/loaders";
import { z } from "astro/zod";

const schema = z.object({
  title: z.string(),
  description: z.string(),
  date: z.date(),
  tags: z.array(z.string()),
});

export const collections = {
  posts: defineCollection({ loader: glob({ pattern: "*.md", base: "content/posts" }), schema }),
};
