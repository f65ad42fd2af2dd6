<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom" xml:lang="de">
<id>https://example.com/de/</id>
<title>Feldnotizen</title>
<author><name>Feldnotizen</name></author>
<link rel="self" href="https://example.com/de/feed.xml"/>
<updated>2026-12-14T00:00:00.000Z</updated>
<entry><id>https://example.com/de/posts/errors-in-your-language/</id><link href="https://example.com/de/posts/errors-in-your-language/"/><title>Fehler in der eigenen Sprache</title><summary>Gerade die Seite, die sagt, was schiefging, muss verstanden werden.</summary><updated>2026-12-14T00:00:00.000Z</updated></entry>
<entry><id>https://example.com/de/posts/hoeflich-gehen/</id><link href="https://example.com/de/posts/hoeflich-gehen/"/><title>Höflich gehen</title><summary>Ein Server, der anhalten soll, antwortet besser noch eine kleine Weile.</summary><updated>2026-11-23T00:00:00.000Z</updated></entry>
<entry><id>https://example.com/de/posts/whole-responses/</id><link href="https://example.com/de/posts/whole-responses/"/><title>Eine Antwort sollte ganz ankommen</title><summary>Ist die Statuszeile erst unterwegs, kann der Server es sich nicht mehr anders überlegen.</summary><updated>2026-11-02T00:00:00.000Z</updated></entry>
</feed>
