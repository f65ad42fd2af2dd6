<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="en">
<id>https://example.com/</id>
<title>Field Notes</title>
<author><name>Field Notes</name></author>
<link rel="self" href="https://example.com/feed.xml"/>
<updated>2026-12-14T00:00:00.000Z</updated>
<entry><id>https://example.com/posts/errors-in-your-language/</id><link href="https://example.com/posts/errors-in-your-language/"/><title>Errors in the reader&#39;s language</title><summary>The page that says what went wrong is the one that most needs to be understood.</summary><updated>2026-12-14T00:00:00.000Z</updated></entry>
<entry><id>https://example.com/posts/leaving-politely/</id><link href="https://example.com/posts/leaving-politely/"/><title>Leaving politely</title><summary>A server that is told to stop should keep answering for a little while.</summary><updated>2026-11-23T00:00:00.000Z</updated></entry>
<entry><id>https://example.com/posts/whole-responses/</id><link href="https://example.com/posts/whole-responses/"/><title>A response should arrive whole</title><summary>Once the status line has left, a server can no longer change its mind.</summary><updated>2026-11-02T00:00:00.000Z</updated></entry>
</feed>
