import fc from "fast-check";

/** Seeded, so that a failure repeats. SEED and RUNS widen the search. */
export function holds(arbitraries, predicate, numRuns = 200) {
  const settings = {
    seed: Number(process.env.SEED ?? 1),
    numRuns: numRuns * Number(process.env.RUNS ?? 1),
  };
  return fc.assert(fc.asyncProperty(...arbitraries, predicate), settings);
}

const SHARP = [
  ..."/\\.%:*?#&=+ <>\"'\r\n\t\0;,{}é😀\u2028\x1b",
  "..",
  "%2e",
  "%2F",
  "%00",
  "__proto__",
  "</script>",
  "]]>",
  "\r\n\r\n",
];

/** Text that is rich in the characters that mean something somewhere. */
export const sharpText = fc
  .array(
    fc.oneof(
      fc.constantFrom(...SHARP),
      fc.constantFrom(..."ab1"),
      fc.string({ unit: "binary", maxLength: 2 }),
    ),
    { maxLength: 8 },
  )
  .map((parts) => parts.join(""));
