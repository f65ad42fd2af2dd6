import Database from "libsql";
import type { z } from "zod";
import type { NewNote, Note as NoteSchema } from "./schemas.ts";

type Note = z.output<typeof NoteSchema>;
type Content = z.output<typeof NewNote>;

interface Row {
  id: number;
  content: string;
  created_at: string;
  updated_at: string;
}

/** `PRAGMA user_version` counts how many of these a file has had. Add to the end; change none. */
const MIGRATIONS = [
  `CREATE TABLE notes (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    content TEXT NOT NULL, -- JSON: title, text and tags
    created_at TEXT NOT NULL,
    updated_at TEXT NOT NULL
  )`,
];

/** Notes in a SQLite file. */
export class NoteStore {
  readonly #db: Database.Database;

  constructor(file: string) {
    this.#db = new Database(file);
    this.#db.exec("PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL");
    this.#db.transaction(() => this.#migrate(file)).immediate();
  }

  list(after: number, limit: number): Note[] {
    return this.#notes("SELECT * FROM notes WHERE id > ? ORDER BY id LIMIT ?", after, limit);
  }

  find(id: number): Note | undefined {
    return this.#notes("SELECT * FROM notes WHERE id = ?", id)[0];
  }

  add(content: Content): Note {
    const now = new Date().toISOString();
    const sql = "INSERT INTO notes (content, created_at, updated_at) VALUES (?, ?, ?) RETURNING *";
    return this.#notes(sql, JSON.stringify(content), now, now)[0] as Note;
  }

  change(id: number, changes: Partial<Content>): Note | undefined {
    const sql =
      "UPDATE notes SET content = json_patch(content, ?), updated_at = ? WHERE id = ? RETURNING *";
    return this.#notes(sql, JSON.stringify(changes), new Date().toISOString(), id)[0];
  }

  remove(id: number): Note | undefined {
    return this.#notes("DELETE FROM notes WHERE id = ? RETURNING *", id)[0];
  }

  ping(): void {
    this.list(0, 1);
  }

  close(): void {
    // Moves the log into the main file, so that a copy of that one file is whole.
    this.#db.exec("PRAGMA wal_checkpoint(TRUNCATE)");
    this.#db.close();
  }

  #notes(sql: string, ...values: (string | number)[]): Note[] {
    return (this.#db.prepare(sql).all(values) as Row[]).map((row) => ({
      id: row.id,
      ...(JSON.parse(row.content) as Content),
      createdAt: new Date(row.created_at),
      updatedAt: new Date(row.updated_at),
    }));
  }

  #migrate(file: string): void {
    const [row] = this.#db.prepare("PRAGMA user_version").all() as [{ user_version: number }];
    if (row.user_version > MIGRATIONS.length) {
      throw new Error(`${file} has format ${row.user_version}, from a later release of this app.`);
    }
    for (const migration of MIGRATIONS.slice(row.user_version)) this.#db.exec(migration);
    this.#db.exec(`PRAGMA user_version = ${MIGRATIONS.length}`);
  }
}
