import { ar } from "./ar.js";
import { bn } from "./bn.js";
import { ca } from "./ca.js";
import { cs } from "./cs.js";
import { da } from "./da.js";
import { de } from "./de.js";
import { el } from "./el.js";
import { en } from "./en.js";
import { es } from "./es.js";
import { fa } from "./fa.js";
import { fi } from "./fi.js";
import { fr } from "./fr.js";
import { he } from "./he.js";
import { hi } from "./hi.js";
import { hu } from "./hu.js";
import { id } from "./id.js";
import { it } from "./it.js";
import { ja } from "./ja.js";
import { ko } from "./ko.js";
import { nb } from "./nb.js";
import { nl } from "./nl.js";
import { pl } from "./pl.js";
import { pt } from "./pt.js";
import { ro } from "./ro.js";
import { ru } from "./ru.js";
import { sv } from "./sv.js";
import { th } from "./th.js";
import { tr } from "./tr.js";
import { uk } from "./uk.js";
import { vi } from "./vi.js";
import { zhHans } from "./zh-hans.js";
import { zhHant } from "./zh-hant.js";

/** Other languages name these by their class, `status.4xx` or `status.5xx`. */
const RARE_TITLES = {
  "status.402": "Payment Required",
  "status.407": "Proxy Authentication Required",
  "status.411": "Length Required",
  "status.414": "URI Too Long",
  "status.417": "Expectation Failed",
  "status.421": "Misdirected Request",
  "status.423": "Locked",
  "status.424": "Failed Dependency",
  "status.425": "Too Early",
  "status.431": "Request Header Fields Too Large",
  "status.451": "Unavailable For Legal Reasons",
  "status.505": "HTTP Version Not Supported",
  "status.507": "Insufficient Storage",
  "status.511": "Network Authentication Required",
};

/** The built-in messages by locale. */
export const BUILT_IN: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  en: { ...en, ...RARE_TITLES },
  de,
  es,
  fr,
  it,
  pt,
  ru,
  ja,
  ko,
  "zh-Hans": zhHans,
  "zh-Hant": zhHant,
  ar,
  bn,
  ca,
  cs,
  da,
  el,
  fa,
  fi,
  he,
  hi,
  hu,
  id,
  nb,
  nl,
  pl,
  ro,
  sv,
  th,
  tr,
  uk,
  vi,
  no: nb,
};
