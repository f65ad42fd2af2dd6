import { ar } from "./ar.js";
import { bn } from "./bn.js";
import { ca } from "./ca.js";
import { cs } from "./cs.js";
import { da } from "./da.js";
import { de } from "./de.js";
import { el } from "./el.js";
import { ENGLISH } from "./en.js";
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

/** The built-in messages by locale. */
export const BUILT_IN: Readonly<Record<string, Readonly<Record<string, string>>>> = {
  en: ENGLISH,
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
