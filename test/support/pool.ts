import { BufferPool } from "wholly";

/** A real pool that counts its loans, and spoils each buffer that comes back. */
export function auditedPool() {
  const inner = new BufferPool();
  const lent = new Set();
  const seen = new Set();
  const audit = { lent, seen, gets: 0, wrongPuts: 0 };
  const pool = {
    get(size) {
      const buffer = inner.get(size);
      audit.gets++;
      lent.add(buffer);
      seen.add(buffer);
      return buffer;
    },
    put(buffer) {
      if (!lent.delete(buffer)) audit.wrongPuts++;
      inner.put(buffer.fill(0x21));
    },
  };
  return { pool, audit };
}
