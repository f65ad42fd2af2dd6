// The German and Arabic texts are model-written.
export const messages = {
  en: {
    language: "English",
    languages: "Language",
    title: "Contact us",
    name: "Your name",
    email: "Email address",
    message: "Message",
    send: "Send",
    problems: "{count, plural, one {One field needs} other {# fields need}} another look.",
    thanks: { title: "Thank you", text: "Your message has arrived.", back: "Write another" },
    invalid: {
      name: "Please tell us your name.",
      message: "Please write at least {minimum, number} characters.",
    },
  },
  de: {
    language: "Deutsch",
    languages: "Sprache",
    title: "Kontakt",
    name: "Ihr Name",
    email: "E-Mail-Adresse",
    message: "Nachricht",
    send: "Senden",
    problems: "Bitte prüfen Sie {count, plural, one {ein Feld} other {# Felder}}.",
    thanks: {
      title: "Vielen Dank",
      text: "Ihre Nachricht ist angekommen.",
      back: "Noch eine schreiben",
    },
    invalid: {
      name: "Bitte nennen Sie uns Ihren Namen.",
      message: "Bitte schreiben Sie mindestens {minimum, number} Zeichen.",
    },
  },
  ar: {
    language: "العربية",
    languages: "اللغة",
    title: "اتصل بنا",
    name: "اسمك",
    email: "البريد الإلكتروني",
    message: "الرسالة",
    send: "إرسال",
    problems:
      "يُرجى مراجعة {count, plural, one {حقل واحد} two {حقلين} few {# حقول} other {# حقلًا}}.",
    thanks: { title: "شكرًا لك", text: "وصلت رسالتك.", back: "اكتب رسالة أخرى" },
    invalid: {
      name: "يُرجى كتابة اسمك.",
      message: "يُرجى كتابة {minimum, number} أحرف على الأقل.",
    },
  },
};
