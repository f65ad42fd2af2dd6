import type { en } from "./en.js";

/** A model-written translation. */
export const de: typeof en = {
  "status.400": "Ungültige Anfrage",
  "status.401": "Nicht autorisiert",
  "status.403": "Zugriff verweigert",
  "status.404": "Nicht gefunden",
  "status.405": "Methode nicht erlaubt",
  "status.406": "Nicht annehmbar",
  "status.408": "Zeitüberschreitung der Anfrage",
  "status.409": "Konflikt",
  "status.410": "Nicht mehr verfügbar",
  "status.412": "Vorbedingung nicht erfüllt",
  "status.413": "Inhalt zu groß",
  "status.415": "Medientyp nicht unterstützt",
  "status.416": "Bereich nicht verfügbar",
  "status.422": "Inhalt nicht verarbeitbar",
  "status.429": "Zu viele Anfragen",
  "status.500": "Interner Serverfehler",
  "status.501": "Nicht implementiert",
  "status.502": "Fehlerhaftes Gateway",
  "status.503": "Dienst nicht verfügbar",
  "status.504": "Zeitüberschreitung des Gateways",
  "status.4xx": "Fehler in der Anfrage",
  "status.5xx": "Serverfehler",
  "error.badPath": "Der Pfad enthält eine fehlerhafte Prozentkodierung.",
  "error.badQuery": "Die Abfrage enthält Bytes, die kein gültiges UTF-8 sind.",
  "error.badHost": "Der Hostname der Anfrage ist ungültig.",
  "error.notFound": "Unter dieser Adresse gibt es nichts.",
  "error.methodNotAllowed": "Diese Adresse erlaubt {method} nicht. Erlaubt: {allowed}.",
  "error.notAcceptable": "Keines der gewünschten Formate ist verfügbar. Verfügbar: {types}.",
  "error.bodyTooLarge": "Der Inhalt der Anfrage überschreitet die Grenze von {limit} Bytes.",
  "error.tooManyFields": "Die Anfrage hat mehr als die erlaubten {limit} Felder.",
  "error.tooDeep": "Die Anfrage ist tiefer als die erlaubten {limit} Ebenen verschachtelt.",
  "error.unsupportedType": "Der Inhaltstyp fehlt oder wird nicht unterstützt. Erlaubt: {types}.",
  "error.unsupportedCharset":
    "Der Zeichensatz {charset} wird nicht unterstützt. Verwenden Sie UTF-8.",
  "error.unsupportedEncoding": "Die Inhaltskodierung {encoding} wird nicht unterstützt.",
  "error.badCompression": "Der Inhalt der Anfrage besteht nicht aus gültigen {encoding}-Daten.",
  "error.badBytes":
    "Der Inhalt der Anfrage enthält Bytes, die in {charset} ungültig sind. Senden Sie UTF-8 oder geben Sie den Zeichensatz in Content-Type an.",
  "error.badJson":
    "Der Inhalt der Anfrage ist kein gültiges JSON: Fehler in Zeile {line}, Spalte {column}.",
  "error.badXml":
    "Der Inhalt der Anfrage ist kein gültiges XML: Fehler in Zeile {line}, Spalte {column}.",
  "error.xmlDoctype": "XML mit einer DOCTYPE-Deklaration wird nicht angenommen.",
  "error.badMultipart":
    "Der Multipart-Inhalt ist fehlerhaft oder passt nicht zu seiner Trennmarke.",
  "error.badLineEnds": "Die Zeilen eines Multipart-Inhalts müssen mit CRLF enden.",
  "error.badBody": "Der Inhalt der Anfrage ließ sich nicht als {type} lesen.",
  "error.notAForm":
    "Der Inhalt der Anfrage ist als Formular ausgezeichnet, sieht aber nach {type} aus. Geben Sie diesen Typ in Content-Type an.",
  "error.bodyMissing": "Diese Anfrage benötigt einen Inhalt.",
  "error.bodyIncomplete": "Der Inhalt der Anfrage wurde nicht vollständig übertragen.",
  "error.invalid": "Einige Angaben sind ungültig.",
  "error.internal": "Bei uns ist etwas schiefgegangen.",
  "error.timeout":
    "Der Server hat zu lange für die Antwort gebraucht. Bitte versuchen Sie es erneut.",
  "error.unauthorized": "Gültige Zugangsdaten sind erforderlich.",
  "error.crossSite": "Die Anfrage kam von einer anderen Website und wurde abgelehnt.",
  "error.badRange":
    "Der angeforderte Bereich liegt außerhalb der Datei, die {size} Bytes groß ist.",
  "error.preconditionFailed": "Die Ressource ist nicht in dem Zustand, den die Anfrage erwartet.",
  "page.requestId": "Anfrage-ID",
};
