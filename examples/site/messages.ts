// The German texts are model-written.
export const messages = {
  en: {
    language: "English",
    name: "Field Notes",
    motto: "Short essays on requests, responses and what can go wrong between them.",
    picture: "Layers of hills under a low sun",
    tagged: "{count, plural, one {One post} other {# posts}} tagged “{tag}”",
    feed: "Feed",
    home: "All posts",
    older: "Older posts",
    newer: "Newer posts",
    footer: "An example site, exported with Wholly. Its texts are model-written.",
  },
  de: {
    language: "Deutsch",
    name: "Feldnotizen",
    motto: "Kurze Texte über Anfragen, Antworten und das, was dazwischen schiefgehen kann.",
    picture: "Hügelketten unter tief stehender Sonne",
    tagged: "{count, plural, one {Ein Beitrag} other {# Beiträge}} zu „{tag}“",
    feed: "Feed",
    home: "Alle Beiträge",
    older: "Ältere Beiträge",
    newer: "Neuere Beiträge",
    footer:
      "Eine Beispielseite, exportiert mit Wholly. Die Texte hat ein Sprachmodell geschrieben.",
  },
};
